//! Which channels of a file are held: those that the user lists, and those that it says are states.

use polyrate_core::{ChannelList, Operation};
use polyrate_engine::Plan;
use polyrate_formats::{
    Header, InputFormat, Metadata, Note, NoteKind, Result, find_channels, listed, shown,
};

/// `operation`, with a `hold` that gives by number all the channels to hold of a file in `format`.
pub(crate) fn holding_states(
    operation: Operation,
    format: InputFormat,
    metadata: &mut Metadata,
) -> Result<Operation> {
    let mut items = Vec::new();
    match operation.given_hold() {
        Some(list) if list.is_none() => metadata.states.clear(),
        Some(list) if !format.takes("hold") => {
            items = numbered("hold", list, &metadata.channel_names)?
        }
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

/// `operation`, with a `columns` that has numbers in place of any names of channels.
pub(crate) fn numbering_columns(operation: Operation, metadata: &Metadata) -> Result<Operation> {
    let Some(list) = operation.given_columns() else {
        return Ok(operation);
    };
    let items = numbered("columns", list, &metadata.channel_names)?;
    Ok(operation.columns(items.join(",").as_str().into()))
}

/// The items of `list`, with a number in place of each of the `names`.
fn numbered(parameter: &str, list: &ChannelList, names: &[Vec<u8>]) -> Result<Vec<String>> {
    let text = list.to_string();
    if names.is_empty() {
        return Ok(vec![text]);
    }
    let channels = find_channels(parameter, &text, names)?;
    Ok(channels.iter().map(|at| (at + 1).to_string()).collect())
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
    listed(channels.iter().map(|&channel| match names.get(channel) {
        Some(name) if !name.is_empty() => shown(name),
        Some(_) | None => (channel + 1).to_string(),
    }))
}
