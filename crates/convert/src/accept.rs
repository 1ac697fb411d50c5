//! Reads a list of the media types that a client would like, as HTTP's `Accept` gives it.

use polyrate_formats::Format;

/// Clients say this for any binary answer, and do not mean samples that lose their header.
const ANY_BINARY: &str = "application/octet-stream";
const ANY: &str = "*/*";
const JSON: &str = "application/json";

/// The formats that `list` gives its highest weight, in its order. Types that name no format count
/// for nothing, and if `*/*` is highest there is none: the choice is then left to the input.
///
/// Nor does JSON count if `*/*` has the same weight. Libraries such as axios send that by default,
/// whatever their user posts.
pub(crate) fn preferred_formats(list: &str) -> Vec<Format> {
    let mut formats = Vec::new();
    // A weight of zero means "not this".
    let mut best_weight = f32::MIN_POSITIVE;
    let mut weight_of_any = 0.0;

    for item in list.to_ascii_lowercase().split(',') {
        let mut parts = item.split(';').map(str::trim);
        let media_type = parts.next().unwrap_or_default();
        let weight: f32 = parts
            .find_map(|part| part.strip_prefix("q=")?.parse().ok())
            .unwrap_or(1.0);

        if media_type == ANY {
            weight_of_any = weight;
        }
        let format = format_of(media_type);
        if weight > best_weight && (format.is_some() || media_type == ANY) {
            best_weight = weight;
            formats.clear();
        }
        if let Some(format) = format
            && weight == best_weight
        {
            formats.push(format);
        }
    }

    if weight_of_any == best_weight {
        formats.retain(|format| !format.media_types().contains(&JSON));
    }
    formats
}

fn format_of(media_type: &str) -> Option<Format> {
    if media_type == ANY_BINARY {
        return None;
    }
    (Format::ALL.iter().copied()).find(|format| format.media_types().contains(&media_type))
}
