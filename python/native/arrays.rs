//! Moves samples between NumPy and the library, in both directions without a copy.

use bytemuck::allocation::cast_vec;
use bytemuck::{Pod, cast_slice};
use numpy::npyffi::NPY_ORDER;
use numpy::prelude::*;
use numpy::{Complex32, Complex64, Element, PyArrayDyn, PyReadonlyArrayDyn, PyUntypedArray};
use polyrate::{Dtype, Order, Signal, Spec};
use polyrate_core::with_scalar;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::error::exception;

/// Evaluates `$body` with `$element` as the Rust type of NumPy's samples of `$dtype`.
macro_rules! with_element {
    ($dtype:expr, $element:ident => $body:expr) => {
        if $dtype == polyrate::Dtype::Complex64 {
            type $element = numpy::Complex32;
            $body
        } else if $dtype == polyrate::Dtype::Complex128 {
            type $element = numpy::Complex64;
            $body
        } else {
            polyrate_core::with_scalar!($dtype, $element => $body)
        }
    };
}
pub(crate) use with_element;

/// A NumPy array of any type whose samples can be read as bytes.
trait SampleBytes {
    fn bytes(&self) -> PyResult<&[u8]>;
}

impl<T: Element + Pod> SampleBytes for PyReadonlyArrayDyn<'_, T> {
    fn bytes(&self) -> PyResult<&[u8]> {
        Ok(cast_slice(self.as_slice()?))
    }
}

/// An aligned array in this machine's byte order, which is contiguous in C's or Fortran's order.
pub struct DenseArray<'py> {
    /// Its type, shape and order.
    pub spec: Spec,
    samples: Box<dyn SampleBytes + 'py>,
}

impl<'py> DenseArray<'py> {
    /// Borrows `array`. The package's Python sees to it that it is dense.
    pub fn borrow(array: &Bound<'py, PyUntypedArray>) -> PyResult<Self> {
        let dtype = dtype_of(array)?;
        let order = if array.is_c_contiguous() {
            Order::RowMajor
        } else {
            Order::ColumnMajor
        };
        let spec = Spec::array(dtype, array.shape()).map_err(exception)?;

        let samples = with_element!(dtype, T => borrow_as::<T>(array)?);
        Ok(Self {
            spec: spec.with_order(order),
            samples,
        })
    }

    /// The samples, in the order of memory.
    pub fn bytes(&self) -> PyResult<&[u8]> {
        self.samples.bytes()
    }
}

fn borrow_as<'py, T: Element + Pod>(
    array: &Bound<'py, PyUntypedArray>,
) -> PyResult<Box<dyn SampleBytes + 'py>> {
    Ok(Box::new(array.cast::<PyArrayDyn<T>>()?.try_readonly()?))
}

/// What `read` makes of the samples of `array`, if that is aligned, in C's order, and holds `dtype`
/// in this machine's byte order. `read` must keep the GIL.
#[expect(
    unsafe_code,
    reason = "registering a borrow takes as long as filtering a small block"
)]
pub fn plain_bytes<R>(
    array: &Bound<'_, PyUntypedArray>,
    dtype: Dtype,
    read: impl FnOnce(&[u8]) -> R,
) -> Option<R> {
    if !array.is_c_contiguous() {
        return None;
    }
    with_element!(dtype, T => {
        let array = array.cast::<PyArrayDyn<T>>().ok()?;
        // SAFETY: no Python code runs while the slice lives, and this module never writes to an
        // array that Python can see.
        let samples = unsafe { array.as_slice() }.ok()?;
        Some(read(cast_slice(samples)))
    })
}

/// An array of `shape`, in C's order, with a copy of `samples`. For a few, that takes less time
/// than [`shaped`].
#[expect(unsafe_code, reason = "the array is filled and not cleared first")]
pub fn copied<'py, T: Element + Pod>(
    py: Python<'py>,
    samples: &[T],
    shape: &[usize],
) -> Bound<'py, PyAny> {
    assert_eq!(samples.len(), shape.iter().product::<usize>());
    // SAFETY: the new array is dense and has as many elements as `samples`. All are written before
    // anything can read them.
    unsafe {
        let array = PyArrayDyn::<T>::new(py, shape, false);
        array
            .data()
            .copy_from_nonoverlapping(samples.as_ptr(), samples.len());
        array.into_any()
    }
}

fn dtype_of(array: &Bound<'_, PyUntypedArray>) -> PyResult<Dtype> {
    let descriptor = array.dtype();
    Ok(match (descriptor.kind(), descriptor.itemsize()) {
        (b'f', 4) => Dtype::Float32,
        (b'f', 8) => Dtype::Float64,
        (b'c', 8) => Dtype::Complex64,
        (b'c', 16) => Dtype::Complex128,
        (b'i', 1) => Dtype::Int8,
        (b'i', 2) => Dtype::Int16,
        (b'i', 4) => Dtype::Int32,
        (b'i', 8) => Dtype::Int64,
        (b'u', 1) => Dtype::Uint8,
        (b'u', 2) => Dtype::Uint16,
        (b'u', 4) => Dtype::Uint32,
        (b'u', 8) => Dtype::Uint64,
        _ => {
            let message = format!("the signal has dtype {descriptor}: convert it to float64");
            return Err(PyTypeError::new_err(message));
        }
    })
}

/// The name of the NumPy type that holds samples of `dtype`.
pub fn numpy_name(dtype: Dtype) -> &'static str {
    if dtype == Dtype::Int24 {
        Dtype::Int32.name()
    } else {
        dtype.name()
    }
}

/// An array that owns the memory of `signal`.
pub fn into_array<'py>(py: Python<'py>, signal: Signal<'_>) -> PyResult<Bound<'py, PyAny>> {
    let spec = signal.spec().clone();
    let dtype = spec.dtype();
    if dtype == Dtype::Complex64 {
        let pairs = signal.into_vec::<[f32; 2]>().map_err(exception)?;
        return shaped(
            py,
            cast_vec::<_, Complex32>(pairs),
            spec.shape(),
            spec.order(),
        );
    }
    if dtype == Dtype::Complex128 {
        let pairs = signal.into_vec::<[f64; 2]>().map_err(exception)?;
        return shaped(
            py,
            cast_vec::<_, Complex64>(pairs),
            spec.shape(),
            spec.order(),
        );
    }
    with_scalar!(dtype, T => {
        let samples = signal.into_vec::<T>().map_err(exception)?;
        shaped(py, samples, spec.shape(), spec.order())
    })
}

/// An array that owns `samples`.
pub fn shaped<'py, T: Element>(
    py: Python<'py>,
    samples: Vec<T>,
    shape: &[usize],
    order: Order,
) -> PyResult<Bound<'py, PyAny>> {
    let flat = samples.into_pyarray(py);
    if shape.len() == 1 {
        return Ok(flat.into_any());
    }
    let order = match order {
        Order::RowMajor => NPY_ORDER::NPY_CORDER,
        Order::ColumnMajor => NPY_ORDER::NPY_FORTRANORDER,
    };
    Ok(flat.reshape_with_order(shape, order)?.into_any())
}
