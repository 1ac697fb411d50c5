//! Writes the members of an archive in their order, leaves out the bad ones if that is asked for,
//! and tells what became of each.

use std::io::Write;
use std::time::Duration;

use bytes::Bytes;
use polyrate_formats::{
    ArchiveWriter, Error, ErrorKind, FileSize, Member, MemberKind, NewContent, Note, Result,
};

use super::keys::{KeyPosition, KeyTracker, key_of};
use super::member::{ClipPlan, NOTHING_LEFT, about_member};
use super::names::NameSet;
use crate::clip::FinalHead;
use crate::report::{MemberNames, MemberOutcome, Outcome};
use crate::request::Request;
use crate::summary::{Summary, timed};

/// A clip that has been converted into memory.
pub(super) struct EncodedClip {
    pub chunks: Vec<Bytes>,
    pub summary: Summary,
}

/// A member that is to be copied, unless the clip that follows it proves bad.
struct WaitingMember {
    member: Member,
    note: Option<Note>,
}

pub(super) struct MemberWriter<'a> {
    writer: Box<dyn ArchiveWriter + 'a>,
    request: &'a Request,
    summary: &'a mut Summary,
    observe: &'a mut dyn FnMut(MemberOutcome),
    keys: KeyTracker,
    skipped_keys: NameSet,
    waiting: Vec<WaitingMember>,
    has_written_a_clip: bool,
    first_fault: Option<Error>,
}

impl<'a> MemberWriter<'a> {
    /// The members with `skipped_keys` are known to be left out. All that is written is counted
    /// into `summary`.
    pub fn new(
        writer: Box<dyn ArchiveWriter + 'a>,
        request: &'a Request,
        skipped_keys: NameSet,
        summary: &'a mut Summary,
        observe: &'a mut dyn FnMut(MemberOutcome),
    ) -> Self {
        summary.samples = 0;
        Self {
            writer,
            request,
            summary,
            observe,
            keys: KeyTracker::default(),
            skipped_keys,
            waiting: Vec::new(),
            has_written_a_clip: false,
            first_fault: None,
        }
    }

    /// The summary of the whole archive.
    pub fn summary(&mut self) -> &mut Summary {
        self.summary
    }

    /// Whether `member` is known to be left out.
    pub fn is_skipped(&self, member: &Member) -> bool {
        key_of(member).is_some_and(|key| self.skipped_keys.contains(key))
    }

    /// Adds `member` unchanged.
    pub fn copy(&mut self, member: Member, note: Option<Note>) -> Result<()> {
        if self.is_skipped(&member) {
            return self.leave_out(member, None);
        }
        let position = self.advance(&member)?;
        self.waiting.push(WaitingMember { member, note });
        if position == KeyPosition::Late {
            self.write_waiting()?;
        }
        Ok(())
    }

    /// Adds `member` with the content of `clip`, unless that has failed.
    pub fn add_encoded(
        &mut self,
        member: Member,
        plan: &ClipPlan,
        clip: Result<EncodedClip>,
    ) -> Result<()> {
        let EncodedClip {
            chunks,
            mut summary,
        } = match clip {
            Err(error) => return self.skip_or_fail(member, error),
            Ok(_) if self.is_skipped(&member) => return self.leave_out(member, None),
            Ok(clip) => clip,
        };

        // Its time has been counted with that of its group.
        summary.encode = Duration::ZERO;
        let size = FileSize::Exact(chunks.iter().map(|chunk| chunk.len() as u64).sum());
        self.add_streamed(member, plan, size, summary, |out, _| {
            for chunk in chunks {
                out.write_all(&chunk)?;
            }
            Ok(None)
        })
    }

    /// Adds `member` with what `content` writes, and adds to the clip's `summary`.
    pub fn add_streamed(
        &mut self,
        mut member: Member,
        plan: &ClipPlan,
        size: FileSize,
        mut summary: Summary,
        content: impl FnOnce(&mut dyn Write, &mut Summary) -> Result<FinalHead>,
    ) -> Result<()> {
        self.advance(&member)?;
        self.keys.pass_clip();
        self.write_waiting()?;

        let new = NewContent {
            size,
            extension: summary.extension,
            rate: summary.rate,
        };
        let output_name = plan.output_name(&member);
        let input_name = std::mem::replace(&mut member.name, output_name);
        let write = |out: &mut dyn Write| content(out, &mut summary);
        let written = self.writer.add(&member, new, Box::new(write));
        let output_name = std::mem::replace(&mut member.name, input_name);
        written.map_err(|error| about_member(&member, error))?;

        self.has_written_a_clip = true;
        self.summary.add_member(&summary);
        self.tell(&member, &output_name, Outcome::Converted(summary));
        Ok(())
    }

    /// Leaves out `member`, which has failed with `error`, with all others that have its key. It is
    /// an error if that has not been asked for, or if one of those has been written.
    pub fn skip_or_fail(&mut self, member: Member, error: Error) -> Result<()> {
        if !self.request.members().skips(&error) {
            return Err(about_member(&member, error));
        }
        if self.is_skipped(&member) {
            return self.leave_out(member, Some(error));
        }

        let position = self.advance(&member)?;
        let Some(key) = key_of(&member).filter(|_| position != KeyPosition::Late) else {
            let place = "it cannot be skipped, as another member with its key has been written";
            return Err(about_member(&member, error.within(place)));
        };
        self.skipped_keys.insert(key);
        for waiting in std::mem::take(&mut self.waiting) {
            self.tell_skipped(&waiting.member, None);
        }
        self.tell_skipped(&member, Some(error));
        Ok(())
    }

    /// Passes over `member`, whose key is skipped: for its own `fault`, or for another member's.
    pub fn leave_out(&mut self, member: Member, fault: Option<Error>) -> Result<()> {
        self.advance(&member)?;
        self.tell_skipped(&member, fault);
        Ok(())
    }

    /// Ends the archive.
    pub fn finish(mut self) -> Result<()> {
        self.write_waiting()?;
        match self.first_fault {
            Some(fault) if !self.has_written_a_clip => Err(fault.within(NOTHING_LEFT)),
            Some(_) | None => self.writer.finish(),
        }
    }

    /// Moves on to `member`, and writes the members that have no reason to wait any longer.
    fn advance(&mut self, member: &Member) -> Result<KeyPosition> {
        if !self.request.members().skips_bad_members() {
            return Ok(KeyPosition::Late);
        }
        let position = self.keys.advance(member);
        if position != KeyPosition::AfterWaiting {
            self.write_waiting()?;
        }
        Ok(position)
    }

    fn write_waiting(&mut self) -> Result<()> {
        for WaitingMember { member, note } in std::mem::take(&mut self.waiting) {
            timed(&mut self.summary.encode, || self.writer.copy(&member))
                .map_err(|error| about_member(&member, error))?;
            if member.kind != MemberKind::Other {
                self.tell(&member, &member.name, Outcome::Copied(note));
            }
        }
        Ok(())
    }

    fn tell_skipped(&mut self, member: &Member, fault: Option<Error>) {
        let error = match fault {
            Some(fault) => {
                self.first_fault
                    .get_or_insert_with(|| about_member(member, fault.clone()));
                fault
            }
            None if member.kind == MemberKind::Link => Error::new(
                ErrorKind::Input,
                "the target of this link is left out, or another member with its key is bad",
            ),
            None => Error::new(ErrorKind::Input, "another member with its key is bad"),
        };
        self.tell(member, &member.name, Outcome::Skipped(error));
    }

    fn tell(&mut self, member: &Member, output_name: &[u8], outcome: Outcome) {
        let names = MemberNames {
            input: String::from_utf8_lossy(&member.name).into(),
            output: String::from_utf8_lossy(output_name).into(),
        };
        for mut note in outcome.notes() {
            note.member = Some(names.input.clone());
            self.summary.notes.push(note);
        }
        (self.observe)(MemberOutcome { names, outcome });
    }
}
