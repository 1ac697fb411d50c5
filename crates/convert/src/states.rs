//! Which channels of a file are held: those that the user lists, and those that it says are states.

use polyrate_core::{ChannelList, ChannelRange, Operation, quoted};
use polyrate_engine::Plan;
use polyrate_formats::{Header, InputFormat, Metadata, Note, NoteKind, Result, fail, shown};

/// The most channels that a message names.
const MAX_NAMES_SHOWN: usize = 8;

/// `operation`, with a `hold` that gives by number all the channels to hold of a file in `format`.
pub(crate) fn holding_states(
    operation: Operation,
    format: InputFormat,
    metadata: &mut Metadata,
) -> Result<Operation> {
    let mut items = Vec::new();
    match operation.given_hold() {
        Some(list) if list.is_none() => metadata.states.clear(),
        Some(list) if !format.takes("hold") => items = numbered(list, &metadata.channel_names)?,
        Some(_) | None => {}
    }
    for channel in metadata.states.iter().chain(&metadata.listed_states) {
        items.push((channel + 1).to_string());
    }

    if items.is_empty() {
        return Ok(operation.without_hold());
    }
    Ok(operation.hold(items.join(",").as_str().into()))
}

/// The items of `list`, with a number in place of each of the `names`.
fn numbered(list: &ChannelList, names: &[Vec<u8>]) -> Result<Vec<String>> {
    let text = list.to_string();
    if names.is_empty() {
        return Ok(vec![text]);
    }
    // A single name may hold a comma.
    let whole = numbers_named(&text, names);
    if !whole.is_empty() {
        return Ok(whole);
    }

    let mut items = Vec::new();
    for item in text.split(',').map(str::trim) {
        let named = numbers_named(item, names);
        if !named.is_empty() {
            items.extend(named);
        } else if ChannelRange::read(item, names.len()).is_some() {
            items.push(item.into());
        } else {
            let offered = names.iter().take(MAX_NAMES_SHOWN);
            let offered: String = offered.map(|name| shown(name) + ", ").collect();
            fail!(
                Parameter,
                "`hold`: there is no channel {}: use {offered}a number from 1 to {}",
                quoted(item),
                names.len()
            );
        }
    }
    Ok(items)
}

/// The numbers from 1 of the channels that have exactly `name`, or else have it in any case.
fn numbers_named(name: &str, names: &[Vec<u8>]) -> Vec<String> {
    let has_exact = names.iter().any(|known| known == name.as_bytes());
    let mut numbers = Vec::new();
    for (known, number) in names.iter().zip(1usize..) {
        if known == name.as_bytes() || (!has_exact && known.eq_ignore_ascii_case(name.as_bytes())) {
            numbers.push(number.to_string());
        }
    }
    numbers
}

/// Notes the channels that `plan` holds unasked, and tells the writer all that it holds.
pub(crate) fn record_held(plan: &Plan, header: &mut Header) {
    let metadata = &mut header.metadata;
    let listed = std::mem::take(&mut metadata.listed_states);
    let mut unasked = std::mem::replace(&mut metadata.states, plan.held_outputs());
    unasked.retain(|channel| !listed.contains(channel));

    let is_left_out_of_mean = plan.is_mono() && metadata.states.is_empty();
    if let Some(columns) = plan.columns()
        && !is_left_out_of_mean
    {
        unasked.retain(|channel| columns.contains(channel));
    }
    if unasked.is_empty() {
        return;
    }

    let channels = described(&unasked, &metadata.channel_names);
    let treatment = if is_left_out_of_mean {
        "left out of the mean"
    } else {
        "held and not filtered"
    };
    let subject = match unasked.len() {
        1 => format!("channel {channels} is a state, and was"),
        _ => format!("channels {channels} are states, and were"),
    };
    let text = format!("{subject} {treatment}: `hold=none` treats states as signals");
    header.notes.push(Note::new(NoteKind::Held, text));
}

/// `channels` by their `names`, or else by their numbers from 1.
fn described(channels: &[usize], names: &[Vec<u8>]) -> String {
    let mut words = Vec::new();
    for &channel in channels.iter().take(MAX_NAMES_SHOWN) {
        words.push(match names.get(channel) {
            Some(name) if !name.is_empty() => shown(name),
            Some(_) | None => (channel + 1).to_string(),
        });
    }
    if channels.len() > MAX_NAMES_SHOWN {
        words.push(format!("and {} more", channels.len() - MAX_NAMES_SHOWN));
    }
    words.join(", ")
}
