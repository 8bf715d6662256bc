//! The page of a book's risk.

use volvol::Market;
use volvol::desk::{BookRisk, RiskRequest, Sensitivities, StressValue};

use super::book::{TABLED, failures, largest, source_line};
use super::page::{Page, counted, number};
use crate::plot::{Axis, HeatMap};
use crate::views::risk::{deviation_name, in_spot};
use crate::views::valuation::{PRICE_DIGITS, amount, figure};
use crate::views::{self, stress};

fn vega_map(title: &str, risk: &BookRisk, figures: &Sensitivities) -> String {
    let strikes = risk.deviations.iter().map(|&count| deviation_name(count));
    HeatMap {
        title: title.into(),
        note: "Money for +1 vol point".into(),
        columns: Axis::new("Strike, in at-the-money deviations").categories(strikes),
        rows: Axis::new("Expiry").categories(risk.expiries.iter().map(|expiry| &expiry.label)),
        values: figures.vega_map.iter().map(|row| row.iter().copied().map(Some).collect()).collect(),
    }
    .svg()
}

/// The last vol is on top.
fn ladder(request: &RiskRequest, risk: &BookRisk) -> Option<String> {
    let rows = || stress::rows(request, risk).rev();
    let map = HeatMap {
        title: "Ladder".into(),
        note: format!("The book's gain, with smiles fixed by {}", stress::rule(request.sticky)),
        columns: Axis::new("Spot").categories(request.spots.iter().map(|&spot| stress::spot_name(spot))),
        rows: Axis::new("Vol points").categories(rows().map(|row| stress::vol_name(row[0].vol))),
        values: rows().map(|row| row.iter().map(|value| value.pnl).collect()).collect(),
    };
    (!risk.ladder.is_empty()).then(|| map.svg())
}

fn tiles(page: &mut Page, risk: &BookRisk) {
    let (total, money) = (&risk.total.value, |value: f64| number(&amount(value)));
    let scope = if risk.errors.is_empty() { "of the book" } else { "without the trades that failed" };
    page.tile("Present value", &number(&figure(risk.price, PRICE_DIGITS)[0]), scope);
    let [.., delta, _, _, gamma] = in_spot(total, risk.spot)[..] else { return };
    page.tile("Delta", &money(delta), "for +1%, as the model says");
    page.tile("Gamma", &money(gamma), "change in that for +1%");
    page.tile("Vega", &money(total.joint_vega), "for +1 point, the VIX following");
    page.tile("Theta", &money(total.theta), "to the next business day");
    let stresses = risk.ladder.iter().chain(&risk.stresses).filter_map(|value| Some((value.pnl?, value)));
    if let Some((loss, StressValue { name, spot, vol, .. })) = stresses.min_by(|a, b| a.0.total_cmp(&b.0)) {
        let shock = || format!("spot {}, vol {}", stress::spot_name(*spot), stress::vol_name(*vol));
        page.tile("Worst stress", &money(loss), &if name.is_empty() { shock() } else { name.clone() });
    }
}

/// The page of the risk of a book that was read from the file called `source`.
pub(crate) fn risk(source: &str, market: &Market, request: &RiskRequest, risk: &BookRisk) -> Page {
    let symbol = market.chain.as_ref().and_then(|fitted| fitted.chain().symbol()).unwrap_or("Book");
    let mut page =
        Page::new(format!("{symbol} risk{}", risk.date.map(|date| format!(" on {date}")).unwrap_or_default()));
    page.subtitle(&format!("{}; spot {:.2}", source_line(source, risk.trades.len() + risk.errors.len()), risk.spot));
    page.tell(&risk.notices);
    tiles(&mut page, risk);
    failures(&mut page, &risk.errors);

    page.section("Sensitivities");
    page.drawings([vega_map("Vega", risk, &risk.total.value)].into_iter().chain(ladder(request, risk)));
    if risk.trades.len() > TABLED {
        let all = counted(risk.trades.len(), "trade");
        page.text(&format!(
            "The {TABLED} of {all} with the greatest vega. The total is of all, and so is the JSON output."
        ));
    }
    let shown = largest(&risk.trades, TABLED, |trade| Some(trade.risk.value.joint_vega));
    views::risk::sections(risk, &shown).iter().for_each(|section| page.titled(section));
    if !(risk.ladder.is_empty() && risk.stresses.is_empty()) {
        page.section("Stress");
        stress::sections(request, risk).iter().for_each(|section| page.titled(section));
    }
    if let Some(hedge) = &risk.hedge {
        page.section("Listed hedge");
        views::hedge::sections(risk, hedge).iter().for_each(|section| page.titled(section));
        let maps = [("Vega of the book", &risk.total), ("Vega that is left", &hedge.residual)];
        page.drawings(maps.map(|(title, own)| vega_map(title, risk, &own.value)));
    }
    page
}
