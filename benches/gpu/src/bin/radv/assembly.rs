//! Counts the instructions of the innermost loop in RADV's assembly.
//!
//! A line is a label such as `BB4:`, or a mnemonic and its operands. A loop is the lines from a
//! label to a later branch back to it.

/// Parts of the mnemonics of floating-point multiply-adds.
const MULTIPLY_ADDS: [&str; 3] = ["v_fma", "v_mac_f", "v_mad_f"];
/// Parts of the mnemonics of loads from buffers.
const LOADS: [&str; 2] = ["buffer_load", "global_load"];

/// The instructions of one loop. The shortest sorts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct LoopBody {
    lines: usize,
    pub multiply_adds: usize,
    pub loads: usize,
}

/// The shortest loop that has both multiply-adds and loads.
pub fn innermost_sum(assembly: &str) -> Option<LoopBody> {
    let lines: Vec<&str> = assembly.lines().collect();
    let mut sums = Vec::new();
    for end in 0..lines.len() {
        let Some(start) = loop_start(&lines[..end], lines[end]) else {
            continue;
        };
        let body = LoopBody {
            lines: end - start,
            multiply_adds: count(&lines[start..end], &MULTIPLY_ADDS),
            loads: count(&lines[start..end], &LOADS),
        };
        if body.multiply_adds > 0 && body.loads > 0 {
            sums.push(body);
        }
    }
    sums.into_iter().min()
}

/// If `line` is a branch to one of the `earlier` lines, the index of that line.
fn loop_start(earlier: &[&str], line: &str) -> Option<usize> {
    if !first_word(line).contains("branch") {
        return None;
    }
    let target = line.split_whitespace().nth(1)?;
    let label = format!("{target}:");
    earlier.iter().position(|line| first_word(line) == label)
}

/// The lines whose mnemonic contains any of `parts`.
fn count(lines: &[&str], parts: &[&str]) -> usize {
    let matches = |line: &str| parts.iter().any(|part| first_word(line).contains(part));
    lines.iter().filter(|line| matches(line)).count()
}

fn first_word(line: &str) -> &str {
    line.split_whitespace().next().unwrap_or("")
}
