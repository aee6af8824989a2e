//! Going through all snapshots of a file in turn.

use super::replay::Replay;
use super::tables::Tables;
use super::timeline::Snapshot;
use crate::error::Result;

/// Hands `take` the index of each snapshot, what it shows, and the bytes of the files that were
/// written for it. Any damage to a table is an error.
pub(super) fn replay_each<'a>(
    tables: Tables<'a>,
    mut take: impl FnMut(usize, &Replay<'a>, u64) -> Result<()>,
) -> Result<()> {
    let (timeline, mut all) = (&tables.catalogue.timeline, Vec::new());
    let damage = tables.for_each(None, |found| all.push(found))?;
    if let Some(error) = tables.catalogue.damage.as_ref().or(damage.as_ref()) {
        return Err(error.duplicate());
    }
    let (mut all, mut replay) = (all.into_iter().peekable(), Replay::default());
    for index in 0..timeline.moments.len() {
        let mut added = 0;
        while let Some(found) = all.next_if(|found| timeline.index_of(found.id) == index) {
            added += found.range.end - found.range.start;
            replay.add(found, index);
        }
        take(index, &replay, added)?;
    }
    Ok(())
}

pub(super) fn history(tables: Tables<'_>) -> Result<Vec<Snapshot>> {
    let (timeline, mut all) = (&tables.catalogue.timeline, Vec::new());
    replay_each(tables, |index, replay, added| {
        let (moment, &Replay { members, size, .. }) = (&timeline.moments[index], replay);
        let (number, time, label) = (moment.mark.number, moment.time(), moment.mark.label.clone());
        let bytes = timeline.bytes_of(index, tables.catalogue.end);
        all.push((
            Snapshot { number, time, label, members, size, stored_size: 0 },
            bytes,
            u128::from(added) + 1,
        ));
        Ok(())
    })?;
    for together in all.chunk_by_mut(|a, b| a.1 == b.1) {
        let (mut bytes, mut weight) =
            (together[0].1.end - together[0].1.start, together.iter().map(|it| it.2).sum::<u128>());
        for (snapshot, _, own) in together {
            snapshot.stored_size = (u128::from(bytes) * *own / weight) as u64;
            (bytes, weight) = (bytes - snapshot.stored_size, weight - *own);
        }
    }
    Ok(all.into_iter().map(|(snapshot, ..)| snapshot).collect())
}
