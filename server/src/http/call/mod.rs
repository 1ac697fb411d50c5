//! One conversion on the server, whether it is asked for directly or as a job.
//!
//! A [`Call`] is received, and planned into a [`PlannedCall`](planned::PlannedCall). That reserves
//! its memory and runs, which gives a [`CallAnswer`]. The conversion itself is
//! `polyrate_convert`'s: what is added here is HTTP, and keeping within the server's budget.

mod answer;
mod body;
mod direct;
mod download;
mod multipart;
mod notes;
mod pace;
mod parameters;
mod planned;
mod planning;
mod query;
mod receive;
mod upload;

pub use self::answer::{CallAnswer, SIGNAL_HEADERS, SignalResponse, add_stored_run};
pub use self::direct::answer_directly;
pub use self::notes::stored_notes;
pub use self::parameters::CallParameters;
pub use self::planned::{CancelOnDrop, WorkSpace};
pub use self::planning::{plan_accepted_job, plan_new_call};
pub use self::query::Query;
pub use self::receive::Call;
