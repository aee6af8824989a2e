//! "Paged table": an index, and the columns of each page.

use super::conventions::Fields;
use super::links::{Source, Targets};
use super::spine::Spine;
use super::table::{Entry, Head, Table, check_columns_size, components, entries, path};
use super::trace::branch;
use super::{Result, must};

struct Page {
    entries: u64,
    names_size: u64,
    columns_size: u64,
    size: u64,
    least: Vec<u8>,
    greatest: Vec<u8>,
}

pub fn paged_table<'a>(payload: &'a [u8], targets: &Targets) -> Result<(Table, Source<'a>)> {
    let spine = Spine::read(payload, true)?;
    check_columns_size(spine.size)?;
    let mut index = Fields::new(spine.index, "the index ends with a whole page");
    let head = Head::read(&mut index)?;
    let pages = pages(index)?;
    branch("a table has several pages", pages.len() > 1);
    let sum = |field: fn(&Page) -> u64| pages.iter().map(field).fold(0, u64::saturating_add);
    must(sum(|page| page.entries) == head.entries, "the pages' entries add up")?;
    must(sum(|page| page.names_size) == head.names_size, "the pages' names_size add up")?;
    must(sum(|page| page.columns_size) == spine.size, "the pages' columns_size add up")?;

    let (content, source) = spine.decode(targets)?;
    let (mut rest, mut all) = (&content[..], Vec::new());
    for page in pages {
        all.extend(page.entries(rest.split_off(..page.columns_size as usize).unwrap())?);
    }
    Ok((head.with(all), source))
}

fn pages(mut index: Fields) -> Result<Vec<Page>> {
    let mut pages: Vec<Page> = Vec::new();
    while !index.rest.is_empty() {
        let (entries, names_size) = (index.varint()?, index.varint()?);
        let (columns_size, size) = (index.varint()?, index.varint()?);
        must(entries != 0, "a page has entries")?;
        let least = path(&mut index, pages.last().map_or(&[], |page| &page.greatest))?;
        let greatest = path(&mut index, &least)?;
        pages.push(Page { entries, names_size, columns_size, size, least, greatest });
    }
    Ok(pages)
}

impl Page {
    fn entries(&self, columns: &[u8]) -> Result<Vec<Entry>> {
        let entries = entries(columns, self.entries, self.names_size, 2)?;
        let size: u64 = entries.iter().map(|entry| entry.length).sum();
        must(size == self.size, "a page's size is the sum of its lengths")?;
        let paths = || entries.iter().map(|entry| &entry.metadata.path);
        // Of equal ones, these take the first and the last.
        let least = paths().min_by_key(|path| components(path));
        let greatest = paths().max_by_key(|path| components(path));
        must(least == Some(&self.least), "the index has a page's least path")?;
        must(greatest == Some(&self.greatest), "the index has a page's greatest path")?;
        Ok(entries)
    }
}
