//! The plan of one member of an archive.

use std::sync::Arc;

use polyrate_core::gaps::reject_gaps;
use polyrate_core::tile::Layout;
use polyrate_core::{Nan, Op, Signal, Spec};
use polyrate_engine::Engine;
use polyrate_formats::{
    ArchiveLimits, Error, ErrorKind, FileClass, FileSize, Format, Member, MemberNaming, Note,
    OpenArchive, Result, SignalFile, fail, shown,
};
use polyrate_storage::Data;

use super::names::renamed;
use crate::clip::Clip;
use crate::limits::Limits;
use crate::members::{Container, Role};
use crate::request::Request;
use crate::strategy::Strategy;

/// The samples that are decoded at a time to verify a clip.
const VERIFIED_SAMPLES: usize = 1 << 14;

/// What is said before the first error of an archive all of whose clips are skipped.
pub(super) const NOTHING_LEFT: &str = "every clip would be skipped";

/// What is to become of one member.
pub(super) enum MemberPlan {
    /// It passes unchanged, perhaps with a note.
    Copy(Option<Note>),
    Clip(Box<ClipPlan>),
}

/// A member that is to be converted. Its [`Clip`] is made again when it runs, since each may hold a
/// copy of the user's taps.
pub(super) struct ClipPlan {
    pub file: SignalFile,
    pub strategy: Strategy,
    pub output: Spec,
    /// The multiply-adds of designing its filter, which other clips may share.
    pub design_multiply_adds: f64,
    /// Whether a NaN anywhere in its input fails it.
    refuses_nan: bool,
    /// The format whose extension it gets, unless it keeps its name.
    renamed_for: Option<Format>,
}

/// What planning a member takes.
pub(super) struct MemberPlanner {
    pub engine: Engine,
    pub archive: Arc<OpenArchive>,
    pub request: Request,
    /// The limits of one clip.
    pub limits: Limits,
}

/// Says that `error` is about `member`.
pub(super) fn about_member(member: &Member, error: Error) -> Error {
    error.within(format_args!("member {}", shown(&member.name)))
}

fn role_of(archive: &OpenArchive, member: &Member, request: &Request) -> Result<Role> {
    let Some(class) = archive.classify(member, request.options())? else {
        return Ok(Role::Copy(None));
    };
    (request.members()).role(&member.name, Container::Archive, || Ok(class))
}

/// Whether `request` takes any member of `archive` for a signal whose class passes
/// `test`.
pub(crate) fn has_signal(
    archive: &OpenArchive,
    request: &Request,
    test: impl Fn(FileClass) -> bool,
) -> Result<bool> {
    let mut is_found = false;
    let walk = archive.visit_members(&mut |member| {
        if let Role::Signal(class) = role_of(archive, &member, request)?
            && test(class)
        {
            is_found = true;
            // Only an error ends the walk.
            return Err(Error::new(ErrorKind::Cancelled, ""));
        }
        Ok(())
    });
    if !is_found {
        walk?;
    }
    Ok(is_found)
}

impl MemberPlanner {
    pub fn plan(&self, member: &Member) -> Result<MemberPlan> {
        let class = match role_of(&self.archive, member, &self.request)? {
            Role::Signal(class) => class,
            Role::Copy(note) => return Ok(MemberPlan::Copy(note)),
            Role::Archive => fail!(Unsupported, "an archive within an archive is not opened"),
        };
        let options = &self.request.options_for_output(self.request.format());
        let file = self.archive.read_clip(member, class, options)?;

        let clip = self.clip(&file)?;
        let strategy = self.strategy(&clip, self.archive.content(member))?;
        let format = clip.encoder.format();
        let is_renamed = match self.archive.kind.naming() {
            _ if self.request.format().is_some() => true,
            MemberNaming::Keys => false,
            MemberNaming::Files | MemberNaming::Labels => file.format.name() != format.name(),
        };
        Ok(MemberPlan::Clip(Box::new(ClipPlan {
            file,
            strategy,
            output: clip.plan.output().clone(),
            design_multiply_adds: clip.plan.design_multiply_adds(),
            refuses_nan: refuses_nan(&clip),
            renamed_for: is_renamed.then_some(format),
        })))
    }

    /// How `clip` runs, beside what the archive's writer holds of it.
    fn strategy(&self, clip: &Clip, content: Data<'_>) -> Result<Strategy> {
        let idle_bytes = self.archive.memory(FileSize::Exact(0));
        let held_bytes = self.archive.memory(clip.encoder.size()) - idle_bytes;
        self.limits.check_buffer(held_bytes)?;

        let limits = Limits {
            memory: self.limits.memory - held_bytes,
            ..self.limits
        };
        let mut strategy = Strategy::choose(clip, &self.engine, content, &limits)?;
        strategy.cost.memory += held_bytes;
        Ok(strategy)
    }

    /// The clip in `file`.
    pub fn clip(&self, file: &SignalFile) -> Result<Clip> {
        let format = match self.request.format() {
            Some(format) => format,
            None => file.format.default_output()?,
        };
        Clip::new(&self.engine, file.clone(), &self.request, format)
    }
}

/// Whether a NaN anywhere in the input of `clip` is sure to fail it.
fn refuses_nan(clip: &Clip) -> bool {
    let operation = &clip.operation;
    let is = |mode: Nan| *operation == operation.clone().nan(mode);
    // These may pass over the sample that it is in.
    let takes_all = operation.op() != Op::Downsample
        && !operation.is_set("columns")
        && !operation.is_set("hold");
    let is_integer = clip.plan.output().dtype().is_integer();
    takes_all && (is(Nan::Reject) || (is_integer && !is(Nan::Interpolate)))
}

impl ClipPlan {
    /// The name of `member` in the output.
    pub fn output_name(&self, member: &Member) -> Vec<u8> {
        match self.renamed_for {
            Some(format) => renamed(&member.name, format),
            None => member.name.clone(),
        }
    }

    /// Decodes the whole clip in `content`, in little memory, to find any damage.
    pub fn verify(&self, content: Data<'_>) -> Result<()> {
        let header = &self.file.header;
        // Such a recording has no checksum and no NaN, and its size has been checked.
        if header.parts.is_some() {
            return Ok(());
        }
        let mut samples = header.samples(content)?;
        let dtype = header.spec.dtype();
        let mut aligned = Signal::zeros(Spec::array(dtype, &[VERIFIED_SAMPLES])?)?;
        let block = aligned.as_bytes_mut();
        let mut bytes = 0;
        loop {
            let filled = samples.read(block)?;
            let all = Layout {
                outer: 1,
                samples: filled,
                inner: 1,
            };
            if self.refuses_nan && reject_gaps(&block[..filled], dtype, all, 0).is_err() {
                fail!(Input, "it holds NaN or infinity: pass `nan=interpolate`");
            }

            bytes += filled;
            if filled < block.len() {
                break;
            }
        }

        if bytes != header.spec.bytes() {
            fail!(Input, "it holds another number of samples than it says");
        }
        Ok(())
    }
}
