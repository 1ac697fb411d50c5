//! The header that carries a conversion's notes: a JSON array of sentences, in printable ASCII.
//!
//! An answer is complete before its first byte leaves, so every note is known by then. A job stores
//! the header with its result, and its status reads the notes from there.

use std::fmt::Write;

use polyrate_convert::{Note, NoteList};

pub const NOTES_HEADER: &str = "Polyrate-Notes";

/// Half of the 4 KiB in which nginx by default holds all headers of an answer.
const MAX_HEADER_BYTES: usize = 2048;
/// The most notes of one kind that are tried. Fewer are sent if they do not fit.
const MAX_NOTES_OF_A_KIND: usize = 20;
/// The characters that are kept of the end of a member's name, which tells it from its neighbours.
const MAX_NAME_CHARACTERS: usize = 80;
/// The characters that are kept of a note's text.
const MAX_TEXT_CHARACTERS: usize = 300;

/// The header's value, if there are notes. Those that do not fit are counted.
pub fn header_value(notes: &NoteList) -> Option<String> {
    if notes.is_empty() {
        return None;
    }

    let mut most = MAX_NOTES_OF_A_KIND;
    loop {
        let sentences: Vec<String> = notes.shortened(most).into_iter().map(sentence).collect();
        let value = printable_json(&sentences);
        // With none of a kind there are only the counts, and those always fit.
        if value.len() <= MAX_HEADER_BYTES || most == 0 {
            return Some(value);
        }
        most -= 1;
    }
}

/// The notes among the stored `headers` of a job's result.
pub fn stored_notes(headers: &[(String, String)]) -> Vec<String> {
    for (name, value) in headers {
        if name.eq_ignore_ascii_case(NOTES_HEADER) {
            return serde_json::from_str(value).unwrap_or_default();
        }
    }
    Vec::new()
}

fn sentence(mut note: Note) -> String {
    for name in [&mut note.file, &mut note.member].into_iter().flatten() {
        if let Some((cut, _)) = name.char_indices().nth_back(MAX_NAME_CHARACTERS) {
            name.replace_range(..cut, "…");
        }
    }
    if let Some((cut, _)) = note.text.char_indices().nth(MAX_TEXT_CHARACTERS) {
        note.text.replace_range(cut.., "…");
    }
    note.to_string()
}

fn printable_json(sentences: &[String]) -> String {
    let json = serde_json::to_string(sentences).expect("a list of text is JSON");
    let mut printable = String::with_capacity(json.len());
    for character in json.chars() {
        if character == ' ' || character.is_ascii_graphic() {
            printable.push(character);
            continue;
        }
        for unit in character.encode_utf16(&mut [0; 2]) {
            let _ = write!(printable, "\\u{unit:04x}");
        }
    }
    printable
}

#[cfg(test)]
mod tests {
    use polyrate_convert::NoteKind;

    use super::*;

    fn note_on(member: String, kind: NoteKind) -> Note {
        Note {
            member: Some(member),
            ..Note::new(kind, "text")
        }
    }

    fn read_back(notes: &NoteList) -> Vec<String> {
        let value = header_value(notes).unwrap();
        assert!(value.len() <= MAX_HEADER_BYTES, "{value}");
        assert!(value.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        stored_notes(&[("polyrate-notes".into(), value)])
    }

    #[test]
    fn any_name_arrives_as_text() {
        let mut notes = NoteList::default();
        notes.push(note_on("é🎵\r\nA: \"b".into(), NoteKind::Clipped));
        assert_eq!(read_back(&notes), [r#"member "é🎵\r\nA: \"b": text"#]);
    }

    #[test]
    fn notes_that_do_not_fit_are_counted_and_crowd_out_no_other_kind() {
        let mut notes = NoteList::default();
        for number in 0..1000 {
            let long_name = format!("{}{number}", "é".repeat(5000));
            notes.push(note_on(long_name, NoteKind::Copied));
        }
        notes.push(note_on("bad".into(), NoteKind::Skipped));

        let sentences = read_back(&notes);
        let named = sentences.len() - 2;
        assert_eq!(sentences[0], r#"member "bad": text"#);
        assert!(sentences[1].ends_with("é0\": text"));
        assert_eq!(
            sentences[named + 1],
            format!("{} more were copied unchanged", 1000 - named)
        );
    }
}
