//! The shaders as naga parses them, against what the host assumes: struct layouts, constants and
//! bindings.

use std::mem::offset_of;

use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{AddressSpace, Expression, Literal, Module, TypeInner};
use polyrate_shaders::*;

/// One shader in one precision.
struct Variant {
    name: String,
    float: Float,
    source: String,
    module: Module,
}

fn variants() -> Vec<Variant> {
    let mut variants = Vec::new();
    for shader in Shader::ALL {
        for float in Float::ALL {
            let source = shader.source(float);
            let module = naga::front::wgsl::parse_str(&source)
                .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
            variants.push(Variant {
                name: format!("{shader:?} in {float:?}"),
                float,
                source,
                module,
            });
        }
    }
    variants
}

#[test]
fn shaders_are_valid_and_need_nothing_optional_but_f64() {
    for variant in variants() {
        let capabilities = match variant.float {
            Float::F32 => Capabilities::empty(),
            Float::F64 => Capabilities::FLOAT64,
        };
        let mut validator = Validator::new(ValidationFlags::all(), capabilities);
        if let Err(error) = validator.validate(&variant.module) {
            panic!("{}", error.emit_to_string(&variant.source));
        }
    }
}

#[test]
fn shaders_and_floats_are_listed_in_the_order_of_their_discriminants() {
    for (index, shader) in Shader::ALL.into_iter().enumerate() {
        assert_eq!(shader as usize, index);
    }
    for (index, float) in Float::ALL.into_iter().enumerate() {
        assert_eq!(float as usize, index);
    }
}

/// The size of a struct, and the name and offset of each field.
#[derive(Debug, PartialEq)]
struct StructLayout<'a> {
    size: usize,
    fields: Vec<(&'a str, usize)>,
}

fn wgsl_layout<'a>(module: &'a Module, name: &str) -> Option<StructLayout<'a>> {
    let mut types = module.types.iter();
    let (_, found) = types.find(|(_, ty)| ty.name.as_deref() == Some(name))?;
    let TypeInner::Struct { members, span } = &found.inner else {
        panic!("{name} is no struct");
    };
    let fields = members
        .iter()
        .map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
    Some(StructLayout {
        size: *span as usize,
        fields: fields.collect(),
    })
}

/// The name and the layout of a Rust struct with these fields.
macro_rules! rust_layout {
    ($name:ident: $($field:ident),+) => {
        (
            stringify!($name),
            StructLayout {
                size: size_of::<$name>(),
                fields: vec![$((stringify!($field), offset_of!($name, $field))),+],
            },
        )
    };
}

#[test]
fn structs_have_the_layout_that_the_shaders_give_them() {
    let structs = [
        rust_layout!(Receipt: finished_workgroups, serial),
        rust_layout!(TileUniforms: tile_count, thread_count),
        rust_layout!(LoadedTile: first_thread, report, max_gap_ends, rows, inner_channels,
            first_number, outer_stride, time_stride, inner_stride, rows_before, held_rows, padding,
            pad_value, kind, bits, zero, step, huge_from, gap_from),
        rust_layout!(StoredTile: first_thread, report, first_sample, count, first_word, lead,
            shares_words, kind, bits, full_scale, lowest, limit, zero, highest_number, dither_level,
            first_key, time_key, inner_key, outer_key, inner, instants),
        rust_layout!(PanelUniforms: up, down, phase, cycle_inputs, cycle_outputs, cycle_groups,
            column_cycles, span, gathered_rows, strips, last_vector, peaks_at_end),
        rust_layout!(QuadExtent: first, stride, skip, count),
        rust_layout!(QuadLoads: first, step, padding),
        rust_layout!(InputPosition: whole, phase, fine, finest),
        rust_layout!(DirectUniforms: step, phases, width, segment_bits),
        rust_layout!(OutputRun: inputs, outputs, start, input_stride, output_stride, channels,
            count),
    ];

    let variants = variants();
    for (name, in_rust) in structs {
        let mut users = 0;
        for variant in &variants {
            if let Some(in_wgsl) = wgsl_layout(&variant.module, name) {
                assert_eq!(in_wgsl, in_rust, "{name} of {}", variant.name);
                users += 1;
            }
        }
        assert!(users > 0, "no shader has a struct {name}");
    }
}

fn wgsl_constant(module: &Module, name: &str) -> Option<usize> {
    let mut constants = module.constants.iter();
    let (_, found) = constants.find(|(_, constant)| constant.name.as_deref() == Some(name))?;
    let Expression::Literal(Literal::U32(value)) = module.global_expressions[found.init] else {
        panic!("{name} is no u32");
    };
    Some(value as usize)
}

#[test]
fn constants_have_the_values_that_the_shaders_give_them() {
    let constants = [
        ("QUADS_PER_STRIP", QUADS_PER_STRIP),
        ("QUADS_PER_HALF_STRIP", QUADS_PER_HALF_STRIP),
        ("GATHER_ROWS_PER_WORKGROUP", GATHER_ROWS_PER_WORKGROUP),
        ("OUTPUTS_PER_GROUP", OUTPUTS_PER_GROUP),
        ("GROUPS_PER_WORKGROUP", GROUPS_PER_WORKGROUP),
        ("ROWS_PER_BLOCK", ROWS_PER_BLOCK),
        ("TERMS_PER_PARTIAL_SUM", TERMS_PER_PARTIAL_SUM),
        ("DIRECT_WORKGROUP_SIZE", DIRECT_WORKGROUP_SIZE),
        ("DIGIT_BITS", DIGIT_BITS as usize),
        ("TILE_WORKGROUP_SIZE", TILE_WORKGROUP_SIZE),
        ("SAMPLES_PER_THREAD", SAMPLES_PER_THREAD),
        ("REPORT_NEEDS_HOST", report::NEEDS_HOST),
        ("REPORT_CLIPPED", report::CLIPPED),
        ("REPORT_FIRST_WORD", report::FIRST_WORD),
        ("REPORT_LAST_WORD", report::LAST_WORD),
        ("REPORT_GAP_END_COUNT", report::GAP_END_COUNT),
        ("REPORT_GAP_ENDS", report::GAP_ENDS),
        ("SIGNED", kind::SIGNED as usize),
        ("UNSIGNED", kind::UNSIGNED as usize),
        ("FLOAT", kind::FLOAT as usize),
        ("PAD_CONSTANT", pad::CONSTANT as usize),
        ("PAD_EDGE", pad::EDGE as usize),
        ("PAD_REFLECT", pad::REFLECT as usize),
        ("PAD_SYMMETRIC", pad::SYMMETRIC as usize),
        ("PAD_ANTISYMMETRIC", pad::ANTISYMMETRIC as usize),
        ("PAD_ANTIREFLECT", pad::ANTIREFLECT as usize),
        ("PAD_SMOOTH", pad::SMOOTH as usize),
    ];

    let variants = variants();
    for (name, in_rust) in constants {
        let mut users = 0;
        for variant in &variants {
            if let Some(in_wgsl) = wgsl_constant(&variant.module, name) {
                assert_eq!(in_wgsl, in_rust, "{name} of {}", variant.name);
                users += 1;
            }
        }
        assert!(users > 0, "no shader has a constant {name}");
    }
}

#[test]
fn bindings_are_numbered_from_zero_and_stay_within_the_stated_bound() {
    for variant in variants() {
        let mut numbers = Vec::new();
        let mut storage_buffers = 0;
        for (_, global) in variant.module.global_variables.iter() {
            let Some(binding) = &global.binding else {
                continue;
            };
            assert_eq!(binding.group, 0, "{}", variant.name);
            numbers.push(binding.binding);
            if matches!(global.space, AddressSpace::Storage { .. }) {
                storage_buffers += 1;
            }
        }

        numbers.sort_unstable();
        let from_zero: Vec<u32> = (0..numbers.len() as u32).collect();
        assert_eq!(numbers, from_zero, "{}", variant.name);
        assert!(
            storage_buffers <= Shader::MAX_STORAGE_BUFFERS,
            "{} binds {storage_buffers} storage buffers",
            variant.name
        );
    }
}
