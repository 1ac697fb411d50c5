//! The benchmark's report as text.

use std::io::{self, Write};

use super::measure::{Bench, Measurement};
use crate::machine::MachineDocument;

const TITLES: [&str; 8] = [
    "cpu",
    "gpu",
    "host",
    "transfer",
    "kernel",
    "borrowed",
    "cpu/gpu",
    "difference",
];

/// Says what is timed, and on what.
pub fn write_preamble(
    out: &mut dyn Write,
    machine: &MachineDocument,
    bench: &Bench,
) -> io::Result<()> {
    writeln!(out, "cpu  {}, threads: {}", machine.simd, machine.threads)?;
    match machine.adapters.first() {
        None => writeln!(out, "gpu  none found, so only the CPU is timed")?,
        Some(adapter) => {
            writeln!(out, "gpu  {adapter}")?;
            if adapter.software {
                writeln!(
                    out,
                    "     This is a software adapter: it runs on the CPU, and its times say \
                     nothing about a GPU."
                )?;
            }
            match bench.route {
                Some(route) => writeln!(out, "     Samples reach it by the route {route}.")?,
                None => writeln!(
                    out,
                    "     It lacks the float64 that quality=best needs, so only the CPU is timed."
                )?,
            }
        }
    }
    writeln!(
        out,
        "\nquality={}, float32, milliseconds. The gpu column is the whole call: host, \
         transfer and kernel, as far as they do not overlap.",
        bench.quality
    )
}

/// Begins a table.
pub fn write_titles(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out)?;
    let titles = TITLES.map(String::from);
    write_line(out, "workload", "channels x samples", &titles)
}

pub fn write_row(out: &mut dyn Write, measurement: &Measurement) -> io::Result<()> {
    let cpu_ms = measurement.cpu_ms;
    let mut cells = vec![format!("{cpu_ms:.2}")];
    if let Some(gpu) = &measurement.gpu {
        for milliseconds in [
            gpu.total_ms,
            gpu.host_ms,
            gpu.transfer_ms,
            gpu.kernel_ms,
            gpu.borrowed_total_ms,
        ] {
            cells.push(format!("{milliseconds:.2}"));
        }
        cells.push(format!("{:.2}", cpu_ms / gpu.total_ms));
        cells.push(format!("{:.1e}", gpu.difference));
    }

    let workload = measurement.workload;
    let size = format!("{} x {}", workload.channels, measurement.samples);
    write_line(out, workload.name, &size, &cells)
}

fn write_line(out: &mut dyn Write, name: &str, size: &str, cells: &[String]) -> io::Result<()> {
    write!(out, "{name:<9}{size:>19}")?;
    for cell in cells {
        write!(out, " {cell:>10}")?;
    }
    writeln!(out)
}

/// Ends a report in which the GPU was timed. It would have ended early had the outputs differed.
pub fn write_verdict(out: &mut dyn Write, gpu_wins_from: Option<usize>) -> io::Result<()> {
    write!(out, "\nThe outputs agree. On array, ")?;
    match gpu_wins_from {
        Some(samples) => writeln!(out, "the GPU wins from {samples} samples in all."),
        None => writeln!(out, "the CPU still wins at the largest size."),
    }
}
