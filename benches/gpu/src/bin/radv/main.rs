//! Compiles every shader with Mesa's RADV for the GPU that `RADV_FORCE_FAMILY` names, and prints
//! what the compiler made of it as a Markdown table. Fails if any shader spills. Run it through
//! radv.sh.

mod assembly;
mod compiler;
mod spirv;

use std::error::Error;

use polyrate_shaders::{Float, Shader};

use crate::compiler::{CompiledShader, RadvCompiler};

/// One row of the table.
struct Subject {
    name: String,
    float: Float,
    wgsl: String,
}

/// Every shader in both precisions, and then the baseline.
fn subjects() -> Vec<Subject> {
    let mut subjects = Vec::new();
    for float in Float::ALL {
        for shader in Shader::ALL {
            subjects.push(Subject {
                name: format!("{shader:?}"),
                float,
                wgsl: shader.source(float),
            });
        }
    }
    subjects.push(Subject {
        name: "baseline".to_owned(),
        float: Float::F32,
        wgsl: include_str!("../../baseline.wgsl").to_owned(),
    });
    subjects
}

/// The registers that have been spilled, and the bytes of scratch memory in use.
fn spills(compiled: &CompiledShader) -> Result<u64, Box<dyn Error>> {
    let mut total = 0;
    for name in ["Spilled SGPRs", "Spilled VGPRs", "Scratch size"] {
        total += compiled.statistic(name)?;
    }
    Ok(total)
}

fn print_row(subject: &Subject, compiled: &CompiledShader) -> Result<(), Box<dyn Error>> {
    let precision = format!("{:?}", subject.float).to_lowercase();
    let mut cells = vec![subject.name.clone(), precision];
    for name in ["VGPRs", "SGPRs", "Subgroups per SIMD", "LDS size"] {
        cells.push(compiled.statistic(name)?.to_string());
    }
    cells.push(spills(compiled)?.to_string());
    cells.push(match assembly::innermost_sum(&compiled.assembly) {
        Some(body) => format!("{} : {}", body.multiply_adds, body.loads),
        None => String::new(),
    });
    println!("| {} |", cells.join(" | "));
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let Ok(family) = std::env::var("RADV_FORCE_FAMILY") else {
        return Err("RADV_FORCE_FAMILY is not set: use radv.sh".into());
    };
    let show_assembly_of = std::env::args().nth(1);
    let compiler = RadvCompiler::open()?;

    println!(
        "| {family} | | VGPRs | SGPRs | waves a SIMD | LDS bytes | spills | multiply-adds : loads |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    let mut total_spills = 0;
    for subject in subjects() {
        let compiled = compiler.compile(&spirv::translate(&subject.wgsl)?)?;
        if show_assembly_of.as_ref() == Some(&subject.name) {
            eprintln!("{}", compiled.assembly);
        }
        print_row(&subject, &compiled)?;
        total_spills += spills(&compiled)?;
    }

    if total_spills > 0 {
        return Err("a shader spills".into());
    }
    Ok(())
}
