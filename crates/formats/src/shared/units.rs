//! Knows the usual units of signals, and how a name carries one: `Force (N)`.

/// In lower case.
const UNITS: &str = "- % v mv uv µv μv kv volt volts a ma ua w kw hz khz g mg n nm nmm n.m n.mm kn \
    lbf pa hpa kpa mpa bar mbar psi m mm cm km um µm kg k c °c degc °f degf deg degrees ° rad rpm \
    bpm db dbm ohm ut µt mt gauss lux ppm mmhg m/s m/s2 m/s^2 m/s² mm/s km/h deg/s °/s dps rad/s \
    a.u. unit units counts sequence smp avg nv kohm cmh2o ml l/s l/min ml/s ml/min boolean";

/// Whether `text` is the unit of some kind of signal.
pub(crate) fn is_known_unit(text: &[u8]) -> bool {
    let text = String::from_utf8_lossy(text).to_lowercase();
    UNITS.split(' ').any(|unit| unit == text)
}

/// A name that ends with something in brackets.
pub(crate) struct BracketedName<'a> {
    pub stem: &'a [u8],
    /// Without the brackets.
    pub ending: &'a [u8],
}

impl<'a> BracketedName<'a> {
    pub fn of(name: &'a [u8]) -> Option<Self> {
        let (opening, inner) = match name {
            [inner @ .., b')'] => (b'(', inner),
            [inner @ .., b']'] => (b'[', inner),
            _ => return None,
        };
        let start = inner.iter().rposition(|&byte| byte == opening)?;
        Some(Self {
            stem: inner[..start].trim_ascii(),
            ending: inner[start + 1..].trim_ascii(),
        })
    }
}
