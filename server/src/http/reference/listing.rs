//! Lists a prefix, and keeps its shares until they are handed out.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use polyrate_convert::{Converter, Error, Place};
use polyrate_storage::{Listing, list_objects};
use tokio::task::block_in_place;

use super::request::ReferencedWork;
use super::share::Share;
use crate::http::problem::Problem;
use crate::http::service::{Service, Weight};

/// A listing may take this part of the memory for heavy work.
const LISTINGS_PER_BUDGET: u64 = 4;
/// What a listed object is taken to need, with a name of about 100 bytes.
const BYTES_PER_LISTED_OBJECT: u64 = 512;

/// The shares that have not been handed out, in a temporary file with one on each line.
pub struct UnsentShares {
    lines: BufReader<File>,
    /// How many objects they have.
    pub objects: usize,
}

impl UnsentShares {
    fn new(shares: Vec<Share>) -> io::Result<Self> {
        let mut objects = 0;
        let mut writer = BufWriter::new(tempfile::tempfile()?);
        for share in shares {
            objects += share.count();
            writer.write_all(&share.to_json())?;
            writer.write_all(b"\n")?;
        }

        let mut file = writer.into_inner()?;
        file.rewind()?;
        let lines = BufReader::new(file);
        Ok(Self { lines, objects })
    }

    /// The next share. There must be objects left.
    pub fn next(&mut self) -> Result<Share, Problem> {
        let mut line = Vec::new();
        block_in_place(|| self.lines.read_until(b'\n', &mut line))?;
        let share = Share::from_json(&line)?;
        self.objects -= share.count();
        Ok(share)
    }
}

/// Lists the source of `work`. Its memory is free again once the shares are in their file.
pub async fn list_shares(
    service: &Service,
    work: &ReferencedWork,
) -> Result<UnsentShares, Problem> {
    let admission = &service.admission;
    let bytes = admission.budget.heavy_work() / LISTINGS_PER_BUDGET;
    let most = (bytes / BYTES_PER_LISTED_OBJECT) as usize;
    let memory = admission.work_memory(Weight::Heavy, bytes).await?;

    let converter = work.converter(bytes);
    let listing = memory.hold_during({
        let work = work.clone();
        move || match cut_into_shares(&converter, &work, most) {
            Ok(shares) => Ok(UnsentShares::new(shares)?),
            Err(error) => Err(work.problem(error.within(Place::Object(work.source.clone())))),
        }
    });
    listing.await?
}

fn cut_into_shares(
    converter: &Converter,
    work: &ReferencedWork,
    most_objects: usize,
) -> Result<Vec<Share>, Error> {
    let objects = list_objects(&work.source, Some(&work.destination), most_objects)?;
    let listing = Listing::of_objects(&work.source, objects.clone());
    let has_labels = converter.has_labels(&Place::Object(work.source.clone()), &listing)?;
    drop(listing);
    Ok(Share::cut(objects, has_labels))
}
