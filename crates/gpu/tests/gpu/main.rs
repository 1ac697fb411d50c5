//! The GPU backend against the sum that defines a stage. It needs an adapter, which may be
//! lavapipe, and on Linux the Vulkan validation layer.

// What the tests are built from.
mod case;
mod definition;
mod devices;
mod layer;
mod random;

// The tests.
mod calls;
mod conversions;
mod faults;
mod routes;
mod samples;
mod shapes;
