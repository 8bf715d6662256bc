//! Notices on their way into a result: each said once, and what matters most first.

use std::collections::{HashMap, HashSet};

use vol_math::notice::Notice;

/// Of more trades than this, a message names only the first few.
const MOST_NAMED: usize = 5;
const FIRST_FEW: usize = 3;

/// `notices` once each with what matters most first, and the message of each for a result's `warnings`.
pub(crate) fn ranked(notices: impl IntoIterator<Item = Notice>) -> (Vec<Notice>, Vec<String>) {
    let mut seen = HashSet::new();
    let mut notices: Vec<Notice> = notices.into_iter().filter(|notice| seen.insert(notice.to_string())).collect();
    Notice::rank(&mut notices);
    let messages = notices.iter().map(Notice::to_string).collect();
    (notices, messages)
}

/// Notices about trades. One that many trades or models share is given once.
#[derive(Debug, Clone, Default)]
pub(crate) struct TradeNotices {
    /// Each with the other models under which it arose, if it is not about the trades' own prices.
    notices: Vec<(Notice, Vec<&'static str>)>,
    places: HashMap<(String, bool), usize>,
    named: HashSet<(usize, String)>,
}

impl TradeNotices {
    pub(crate) fn add(&mut self, id: &str, notice: Notice) {
        self.insert(id, notice, None);
    }

    /// Adds a notice about the price under a `model` that is only compared with the trade's own.
    pub(crate) fn add_compared(&mut self, id: &str, model: &'static str, notice: Notice) {
        self.insert(id, only_compared(notice), Some(model));
    }

    fn insert(&mut self, id: &str, notice: Notice, model: Option<&'static str>) {
        let place = *self.places.entry((notice.to_string(), model.is_some())).or_insert_with(|| {
            self.notices.push((notice, Vec::new()));
            self.notices.len() - 1
        });
        let (notice, models) = &mut self.notices[place];
        if self.named.insert((place, id.into())) {
            notice.place.trades.push(id.into());
        }
        if let Some(model) = model.filter(|model| !models.contains(model)) {
            models.push(model);
        }
    }

    pub(crate) fn into_notices(self) -> impl Iterator<Item = Notice> {
        self.notices.into_iter().map(|(mut notice, models)| {
            if let Some(first) = models.first() {
                notice.place.model = Some((*first).into());
                notice = notice.prefixed(format!("under {}, ", models.join(" and ")));
            }
            let ids = &notice.place.trades;
            let trades = match ids.len() {
                1 => format!("trade {}: ", ids[0]),
                2..=MOST_NAMED => format!("trades {}: ", ids.join(", ")),
                count => format!("trades {} and {} more: ", ids[..FIRST_FEW].join(", "), count - FIRST_FEW),
            };
            notice.prefixed(trades)
        })
    }
}

/// What concerns only a model of the comparison moves no trade's own price, so it is no warning.
pub(crate) fn only_compared(mut notice: Notice) -> Notice {
    notice.severity = vol_math::notice::Severity::Info;
    notice
}
