//! The revaluations that a book's risk takes. Each can be done alone, on any machine.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use vol_bs::VIX_TENOR;
use vol_mc::Progress;

use super::bumps::{Bump, Bumps, Steps};
use super::hedge::candidates::{Candidate, candidates};
use super::ladder::{self, Row};
use super::marks::Marks;
use super::moved::Moved;
use super::request::RiskRequest;
use super::response::{DAY, Response};
use super::revaluer::{Column, Holding, Revaluer, read_by};
use super::shapes::tenors;
use crate::book::Book;
use crate::fault::{Fault, Result};
use crate::fitted::FittedSlice;

/// The most trades whose risk is taken in one run, which holds about 40 kB for each.
const MOST_TRADES: usize = 10_000;
/// The most prices of trades in the ladder and the stresses, each of which holds about 300 bytes.
const MOST_STRESSED_PRICES: usize = 1_000_000;
/// Two roots within this many years are one future.
const SAME_FUTURE: f64 = 0.5 / 365.0;
/// The response of the smiles is measured out to the book's last fixing, and at least this far.
const LEAST_REACH: f64 = 1.0 / 12.0;

#[derive(Clone, Copy)]
pub(super) enum Task {
    /// Of one of the groups.
    Bump(usize, Bump),
    /// The book as the stresses start from it.
    Unstressed,
    Row(usize),
}

pub(super) struct Plan<'a> {
    pub(super) request: &'a RiskRequest,
    pub(super) today: Moved,
    pub(super) marks: Marks<'a>,
    pub(super) candidates: Vec<Candidate>,
    /// The trades, then the candidates.
    pub(super) holdings: Vec<Holding>,
    /// The places of the holdings that are moved by each size of step.
    pub(super) groups: Vec<(Steps, Vec<usize>)>,
    pub(super) labels: Vec<&'static str>,
    pub(super) tenors: Vec<f64>,
    pub(super) futures: Vec<f64>,
    pub(super) rows: Vec<Row>,
}

fn check_size(book: &Book, request: &RiskRequest) -> Result<()> {
    let at_most = |name, count: usize, most: usize| {
        let allowed = format_args!("at most {most}; split the book, since its risks add up");
        vol_math::check::require(name, count as f64, count <= most, allowed).map(drop)
    };
    let (trades, stresses) = (book.trades.len(), request.spots.len() * request.vols.len() + book.stresses.len());
    at_most("number of trades", trades, MOST_TRADES)?;
    Ok(at_most(
        "number of trades times that of the stresses, the ladder's included",
        trades * stresses,
        MOST_STRESSED_PRICES,
    )?)
}

impl<'a> Plan<'a> {
    pub(super) fn new(book: &'a Book, request: &'a RiskRequest) -> Result<Self> {
        request.check()?;
        book.stresses.iter().try_for_each(|stress| stress.check().map_err(|fault| fault.at(&stress.name)))?;
        check_size(book, request)?;
        let today = Moved::new(&book.market)?;
        let marks = Marks::new(book, &request.settings)?;

        let reach = |holding: &Holding| holding.maturity() + if holding.is_on_vix() { VIX_TENOR } else { 0.0 };
        let ends = || marks.holdings.iter().map(reach).filter(|&end| end > 0.0);
        let last = ends().fold(0.0, f64::max);
        let (labels, tenors): (Vec<_>, Vec<f64>) = tenors(ends().fold(f64::MAX, f64::min), last).into_iter().unzip();
        let vix_slices = book.market.vix_chain.as_ref().map_or(&[][..], |chain| chain.slices());
        let mut futures: Vec<f64> = vix_slices.iter().map(|fitted: &FittedSlice| fitted.slice.maturity).collect();
        futures.dedup_by(|later, earlier| *later - *earlier < SAME_FUTURE);

        let candidates = if request.hedge_legs.is_some() { candidates(&today, &tenors, last)? } else { Vec::new() };
        let holdings = [marks.holdings.clone(), candidates.iter().map(Candidate::holding).collect()].concat();
        let steps = |place: usize| match holdings[place] {
            Holding { reads_quotes: true, .. } => Steps::Wide,
            Holding { is_simulated: true, .. } => Steps::OnPaths,
            Holding { .. } => Steps::Fine,
        };
        let group = |size| (size, (0..holdings.len()).filter(|&place| steps(place) == size).collect::<Vec<_>>());
        let groups = [Steps::Fine, Steps::OnPaths, Steps::Wide]
            .map(group)
            .into_iter()
            .filter(|group| !group.1.is_empty())
            .collect();
        let rows = ladder::rows(request, &book.stresses);
        Ok(Self { request, today, marks, candidates, holdings, groups, labels, tenors, futures, rows })
    }

    pub(super) fn bumps(&self, group: usize) -> Bumps<'_> {
        let (steps, places) = &self.groups[group];
        let holdings: Vec<Holding> = places.iter().map(|&place| self.holdings[place].clone()).collect();
        Bumps {
            today: read_by(&self.today, &holdings),
            holdings,
            steps: *steps,
            is_struck: self.request.struck,
            tenors: &self.tenors,
            futures: &self.futures,
        }
    }

    pub(super) fn tasks(&self) -> Vec<Task> {
        let of_group = |group| self.bumps(group).all().into_iter().map(move |bump| Task::Bump(group, bump));
        let stresses = (0..self.rows.len()).map(Task::Row).chain([Task::Unstressed]);
        stresses.chain((0..self.groups.len()).flat_map(of_group)).collect()
    }

    /// The number of columns that `task` gives, and their length.
    pub(super) fn shape(&self, task: Task) -> [usize; 2] {
        match task {
            Task::Bump(group, _) => [1, self.groups[group].1.len()],
            Task::Unstressed => [1, self.marks.holdings.len()],
            Task::Row(row) => [self.rows[row].0.len(), self.marks.holdings.len()],
        }
    }

    /// How the book's model, or else the default one, moves the smiles with the spot.
    fn response(&self, revaluer: &Revaluer<'_>) -> Result<Response> {
        let (surface, reach) = (self.today.surface(), revaluer.horizon.max(LEAST_REACH));
        let mut maturities: Vec<f64> = self.tenors.iter().map(|tenor| tenor.min(reach)).collect();
        maturities.dedup();
        let horizon = maturities[maturities.len() - 1] + surface.clock().calendar_time(2.0 * DAY);
        let further = Revaluer { horizon, ..revaluer.clone() };
        let model = further.models(&self.today, Some(further.light())).dynamics()?;
        let paths = model.engine.paths().ok_or_else(|| Fault::numerical("no_paths", "the model has no paths"))??;
        Response::of(paths, &surface, &maturities, (&revaluer.settings, revaluer.paths()))
    }

    /// The columns of each of `tasks`.
    pub(super) fn run(&self, tasks: &[Task]) -> Result<Vec<Vec<Column>>> {
        let revaluer = self.marks.revaluer().with_fewer_paths().with_light_frames(&self.today, &self.marks.holdings)?;
        let response = self.response(&revaluer).map_err(|fault| fault.at("the model's move of the smiles"));
        let bumps: Vec<Bumps<'_>> = (0..self.groups.len()).map(|group| self.bumps(group)).collect();
        let today = read_by(&self.today, &self.marks.holdings);
        let (own, struck) = (&self.marks.holdings, self.request.struck);
        let (settings, done) = (&self.request.settings, AtomicU64::new(0));
        let run = |task: &Task| {
            settings.cancel.check()?;
            let columns = match *task {
                Task::Bump(group, bump) => vec![bumps[group].value(bump, &revaluer, &response)],
                Task::Unstressed => vec![revaluer.value(&today, &ladder::at_spot(own, 1.0, struck, &today))],
                Task::Row(row) => self.rows[row].values(&today, &revaluer, own, struck),
            };
            let [done, planned] = [done.fetch_add(1, Ordering::Relaxed) + 1, tasks.len() as u64];
            let paths = revaluer.paths();
            settings.progress.iter().for_each(|report| report(Progress::new(done * paths, planned * paths)));
            Ok(columns)
        };
        let results = tasks.par_iter().with_max_len(1).map(run).collect::<Result<_>>()?;
        // What a cancellation stopped has been taken for the fault of single trades.
        settings.cancel.check()?;
        Ok(results)
    }
}
