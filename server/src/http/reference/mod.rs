//! Jobs by reference: their input and output lie in an object store, and their result is a report.
//!
//! A job over a prefix converts nothing itself. Its worker lists the prefix, cuts the listing into
//! *shares*, and submits each as a job of its own, which any replica may take. So the job store
//! that is there already spreads the work, and offers it again after a crash.
//!
//! Each module imports only from those below it in this list.
//!
//! | module | job |
//! |---|---|
//! | `prefix` | hands out the shares of a prefix, and joins their reports |
//! | `listing` | lists a prefix, and keeps its shares until they are handed out |
//! | `objects` | converts one object, or the objects of one share |
//! | `allowance` | the memory that they get, at first and when that is too little |
//! | `share` | cuts a listing into shares, and stores them |
//! | `report` | the report, and what a job's status says of it |
//! | `request` | `source` and `destination`, from a query or from a stored job |

mod allowance;
mod listing;
mod objects;
mod prefix;
mod report;
mod request;
mod share;

use std::sync::Arc;

use polyrate::Control;
use polyrate_jobs::{JobReference, Lease, ReferenceKind};

use self::objects::PrefixJob;
pub use self::report::{FAILED_HEADER, REPORT_MEDIA_TYPE, stored_failures};
use self::request::ReferencedWork;
pub use self::request::{DESTINATION, SOURCE, new_job, take_reference};
use super::call::CallAnswer;
use super::problem::Problem;
use super::service::Service;

/// Runs the leased job, whose request has `reference`, and gives its report.
pub async fn run(
    service: &Arc<Service>,
    lease: &dyn Lease,
    reference: &JobReference,
    control: &Control,
) -> Result<CallAnswer, Problem> {
    let work = ReferencedWork::of_stored_job(service, lease.job(), reference)?;
    match reference.kind {
        ReferenceKind::Object => {
            let report = objects::convert_one(service, work, control).await?;
            report.into_answer_of_object()
        }
        ReferenceKind::Prefix => {
            let report = prefix::run(service, lease.job(), work, control).await?;
            report.into_answer_of_prefix()
        }
        ReferenceKind::Share { of, nonce } => {
            let parent = PrefixJob { id: of, nonce };
            let report = objects::convert_share(service, lease, parent, work, control).await?;
            report.into_answer_of_share()
        }
    }
}
