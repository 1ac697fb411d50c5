//! The registry is shared by all tests of the process, so each has a type of its own.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytemuck::Pod;

use super::*;

fn addresses<T>(values: &[T]) -> Range<usize> {
    let Range { start, end } = values.as_ptr_range();
    start.addr()..end.addr()
}

/// A vector that is just large enough to be lent, and a backend's hold on it.
fn lent<T: Pod + Send>(value: T) -> (LendableVec<T>, Arc<Loan>) {
    let vector = LendableVec::from(vec![value; MIN_LENT_BYTES]);
    let loan = find_loan(&addresses(&vector)).unwrap();
    (vector, loan)
}

#[test]
fn a_loan_is_found_by_any_part_of_its_memory_and_by_nothing_else() {
    let (vector, loan) = lent(1u8);
    let whole = addresses(&vector);
    assert_eq!(loan.addresses(), whole);
    assert!(Arc::ptr_eq(
        &find_loan(&addresses(&vector[9..99])).unwrap(),
        &loan
    ));
    assert!(find_loan(&(whole.start..whole.end + 1)).is_none());
    assert!(find_loan(&(whole.start - 1..whole.end)).is_none());

    let small = LendableVec::from(vec![1u8; MIN_LENT_BYTES - 1]);
    assert!(find_loan(&addresses(&small)).is_none());
    assert!(find_loan(&addresses(&vec![1u8; MIN_LENT_BYTES])).is_none());
}

#[test]
fn memory_that_a_backend_holds_goes_to_the_next_vector_of_about_its_size() {
    let (vector, loan) = lent(1i16);
    let start = vector.as_ptr();
    drop(vector);

    let with_capacity = |count| LendableVec::<i16>::with_capacity(count).unwrap();
    assert_ne!(with_capacity(MIN_LENT_BYTES + 1).as_ptr(), start);
    assert_ne!(with_capacity(MIN_LENT_BYTES / 2).as_ptr(), start);
    let next = with_capacity(MIN_LENT_BYTES - 1000);
    assert_eq!(next.as_ptr(), start);
    assert!(next.is_empty());
    assert_ne!(with_capacity(MIN_LENT_BYTES).as_ptr(), start, "it is taken");
    drop(loan);
}

#[test]
fn memory_that_a_device_may_still_write_is_never_used_again() {
    let (mut vector, loan) = lent(7i32);
    loan.begin_write().end();
    assert!(!vector.may_be_written());

    let start = vector.as_ptr();
    drop(loan.begin_write());
    assert!(vector.may_be_written());
    vector.leave_device_behind().unwrap();
    assert_ne!(vector.as_ptr(), start);
    assert!(!vector.may_be_written());
    assert_eq!(*vector, vec![7; MIN_LENT_BYTES]);

    let next = LendableVec::<i32>::with_capacity(MIN_LENT_BYTES).unwrap();
    assert_ne!(next.as_ptr(), start);
}

struct Hold(Mutex<Option<Arc<Loan>>>);

impl Borrower for Hold {
    fn let_go_of(&self, _: &Loan) {
        self.0.lock().unwrap().take();
    }
}

#[test]
fn a_vector_is_given_away_uncopied_only_if_the_backend_lets_go() {
    let (vector, loan) = lent(3i64);
    let start = vector.as_ptr();
    let hold: Arc<dyn Borrower> = Arc::new(Hold(Mutex::new(Some(Arc::clone(&loan)))));
    loan.add_borrower(Arc::downgrade(&hold));
    drop(loan);
    let given = vector.into_vec();
    assert_eq!(given.as_ptr(), start);
    assert!(find_loan(&addresses(&given)).is_none());

    let (vector, loan) = lent(4i64);
    let copied = vector.into_vec();
    assert_ne!(addresses(&copied), loan.addresses());
    assert_eq!(copied, vec![4; MIN_LENT_BYTES]);
}

#[test]
fn growing_keeps_the_values_and_leaves_the_old_memory_to_its_holder() {
    let (mut vector, loan) = lent(5i8);
    vector.extend_from_slice(&[6]).unwrap();
    vector.lengthen_to(MIN_LENT_BYTES + 2).unwrap();
    assert_eq!(vector[MIN_LENT_BYTES - 1..], [5, 6, 0]);

    assert_ne!(vector.as_ptr().addr(), loan.addresses().start);
    assert_eq!(loan.unpark::<i8>().unwrap(), vec![5; MIN_LENT_BYTES]);
    assert!(find_loan(&addresses(&vector)).is_some());
}
