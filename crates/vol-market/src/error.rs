use vol_math::ParameterError;
use vol_math::notice::Notice;

/// Why a file or a set of quotes gives no market data. Every variant is bad input.
///
/// Messages spell a setting as the command's flag. It is the field of the same name in the options of the call, and
/// [`Error::notice`] lets a front end word it otherwise.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// The file can be read in more than one way, or lacks something that an option can supply.
    #[error("{cause}: pass {flag}")]
    Ambiguous {
        /// What the file leaves open.
        cause: String,
        /// The flag that settles it, with the form of its value.
        flag: &'static str,
    },
    /// The content is not what was asked for.
    #[error("{0}")]
    Content(String),
    /// The input is past one of the limits on size.
    #[error("the input has more than {limit} {unit}; cut it to the dates and the underlying that you need")]
    TooLarge {
        /// The most that is accepted.
        limit: usize,
        /// What the limit counts.
        unit: &'static str,
    },
    /// The file cannot be opened or read.
    #[error("cannot read {name}: {cause}")]
    Io {
        /// The path, or the name of the stream.
        name: String,
        /// What the operating system said.
        cause: String,
    },
    /// The chain does not hold the strikes or the expiries that the VIX needs.
    #[error("no VIX: {0}")]
    TooThin(String),
}

impl Error {
    /// The error as data: a stable code, its figures, and the settings that it names.
    pub fn notice(&self) -> Notice {
        match self {
            Self::Parameter(error) => error.notice(),
            Self::Ambiguous { .. } => Notice::from_error("ambiguous_file", self),
            Self::Content(_) => Notice::from_error("bad_content", self),
            Self::TooLarge { limit, .. } => Notice::from_error("too_large", self).with_figure("limit", *limit as f64),
            Self::Io { .. } => Notice::from_error("unreadable_file", self),
            Self::TooThin(_) => Notice::from_error("no_vix", self),
        }
    }

    pub(crate) fn ambiguous(cause: impl Into<String>, flag: &'static str) -> Self {
        Self::Ambiguous { cause: cause.into(), flag }
    }

    /// With `flag` for its cure, if it has one.
    pub(crate) fn cured_by(self, flag: &'static str) -> Self {
        if let Self::Ambiguous { cause, .. } = self { Self::Ambiguous { cause, flag } } else { self }
    }

    /// With what it says of the file's content changed by `reword`.
    pub(crate) fn reworded(self, reword: impl FnOnce(String) -> String) -> Self {
        match self {
            Self::Ambiguous { cause, flag } => Self::Ambiguous { cause: reword(cause), flag },
            Self::Content(text) => Self::Content(reword(text)),
            Self::Parameter(_) | Self::TooLarge { .. } | Self::Io { .. } | Self::TooThin(_) => self,
        }
    }
}

/// The text of [`Error::Ambiguous`]'s cure, from a template that names settings as [`Notice::then`] does.
macro_rules! cure {
    ($template:literal) => {{
        static TEXT: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| vol_math::notice::spelled($template));
        TEXT.as_str()
    }};
}
pub(crate) use cure;

/// A cell as a message shows it: quoted, escaped and short.
pub(crate) fn shown(cell: &str) -> String {
    let short: String = cell.chars().take(40).collect();
    format!("{short:?}{}", if short.len() < cell.len() { "..." } else { "" })
}

/// The first few `items`, for a message.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let first: Vec<String> = items.by_ref().take(8).map(|item| item.to_string()).collect();
    match items.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}
