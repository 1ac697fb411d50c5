//! Held channels: states such as triggers, which are never filtered.
//!
//! A backend filters all channels as if none were held. A pass on the host follows the held ones,
//! and its values then replace the backend's. So no kernel knows of `hold`, and the pass touches
//! only those channels.
//!
//! `tracker` has the rule for what each output shows, and `value` takes a state from the input's
//! type to the output's. `outputs` runs both over a signal or a stream's blocks. `shield` keeps a
//! held channel from a filter that it would disturb.

mod outputs;
mod places;
mod shield;
mod tracker;
mod value;

pub(crate) use outputs::HeldOutputs;
pub(crate) use shield::{disturbs_filter, silence_in_block, with_held_silenced};
