//! Memory that a GPU may read and write where it lies.
//!
//! A device that hangs can touch memory long after the call that gave it the work has returned. So
//! it may use only memory whose life it can prolong, which a borrowed slice is not. A large
//! [`LendableVec`] therefore has a [`Loan`], which a backend finds by the address of any part of
//! it, and which keeps the memory alive after the vector has been dropped.
//!
//! ```text
//! owner      makes it ───── lends it ─────── drops it      another takes it over ──── …
//! backend                   finds the loan, imports the memory and keeps that import ── …
//! ```
//!
//! Importing has a cost. Memory that a backend still holds is handed to the next vector of about
//! its size, with its import. Without such a backend this is an ordinary `Vec`.

mod loan;
mod registry;
#[cfg(test)]
mod tests;
mod vector;

pub use loan::{Borrower, Loan, PendingWrite};
pub use registry::find_loan;
pub use vector::{LendableVec, MIN_LENT_BYTES};
