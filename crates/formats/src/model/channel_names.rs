//! Finds channels by the names that a file gives them.

use polyrate_core::{ChannelRange, quoted};

use crate::error::{Result, shown};
use crate::fail;

/// The most channels that a message names.
const MAX_NAMES_SHOWN: usize = 8;

/// A list may name a channel several times, but not so often that the output dwarfs the input.
const MAX_LISTINGS_OF_A_CHANNEL: usize = 16;

/// The channels in `list`, which has some of the `names`, numbers from 1 and ranges, as indices
/// from 0. `parameter` is for the error.
pub fn find_channels(parameter: &str, list: &str, names: &[Vec<u8>]) -> Result<Vec<usize>> {
    // A single name may hold a comma.
    let mut channels = named(list, names);
    if !channels.is_empty() {
        return Ok(channels);
    }

    for item in list.split(',').map(str::trim) {
        let of_name = named(item, names);
        if !of_name.is_empty() {
            channels.extend(of_name);
        } else if let Some(range) = ChannelRange::read(item, names.len()) {
            range.append_to(&mut channels);
        } else {
            fail!(
                Parameter,
                "`{parameter}`: there is no channel {}: use {}, or a number from 1 to {}",
                quoted(item),
                listed(names.iter().map(|name| shown(name))),
                names.len()
            );
        }

        if channels.len() > MAX_LISTINGS_OF_A_CHANNEL * names.len() {
            fail!(
                Parameter,
                "`{parameter}` lists {} channels or more, but there are only {}",
                channels.len(),
                names.len()
            );
        }
    }
    Ok(channels)
}

/// The channels that have exactly `name`, or else have it in any case.
fn named(name: &str, names: &[Vec<u8>]) -> Vec<usize> {
    let name = name.as_bytes();
    let has_exact = names.iter().any(|known| known == name);
    let mut channels = Vec::new();
    for (channel, known) in names.iter().enumerate() {
        if known == name || (!has_exact && known.eq_ignore_ascii_case(name)) {
            channels.push(channel);
        }
    }
    channels
}

/// The first few `items` with commas, and how many more there are.
pub fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let count = items.len();
    let mut words: Vec<String> = items.take(MAX_NAMES_SHOWN).collect();
    if count > MAX_NAMES_SHOWN {
        words.push(format!("and {} more", count - MAX_NAMES_SHOWN));
    }
    words.join(", ")
}
