//! "Shard" and "Parents".

use std::rc::Rc;

use super::descriptor::{Descriptor, Holder};
use super::links::{Source, Targets};
use super::trace::{branch, case};
use super::{Result, must};

pub struct Shard<'a> {
    descriptor: Descriptor<'a>,
    parent: Option<Rc<Shard<'a>>>,
}

impl<'a> Shard<'a> {
    pub fn read(payload: &'a [u8], targets: &Targets<'a>) -> Result<Source<'a>> {
        let descriptor = Descriptor::read(payload, Holder::Shard)?;
        let Descriptor { folds, model_size, grammar_size, .. } = descriptor;
        must(folds == 0, "a shard has no folds")?;
        must(descriptor.content_size() != 0, "a shard is not empty")?;
        must(descriptor.size <= 1 << 40, "a shard's size is at most 2^40")?;
        must(model_size <= 64 * grammar_size, "model_size is at most 64 × grammar_size")?;
        branch("model_size is above grammar_size", model_size > grammar_size);

        let parent = descriptor.parent.as_ref().map(|link| targets.follow(link)).transpose()?;
        let parent = parent.map(|parent| adopt(&descriptor, parent)).transpose()?;
        let shard = Shard { descriptor, parent };
        let above = shard.above();
        must(above.len() <= 4, "a shard has at most 4 above it")?;
        case("the shards above one", above.len(), 5);

        let (content, _) = shard.descriptor.content_and_text(&above)?;
        Ok(Source { shard: Some(Rc::new(shard)), ..Source::in_one_piece(content) })
    }

    /// From the topmost down.
    fn above(&self) -> Vec<&Descriptor<'a>> {
        let Some(parent) = &self.parent else { return Vec::new() };
        [parent.above(), vec![&parent.descriptor]].concat()
    }
}

fn adopt<'a>(child: &Descriptor, parent: &Source<'a>) -> Result<Rc<Shard<'a>>> {
    must(parent.shard.is_some(), "a parent is a shard")?;
    let shard = parent.shard.clone().unwrap();
    let parent = &shard.descriptor;
    must(!child.has_filters(), "a child has no filters")?;
    must(!parent.has_filters(), "a parent has no filters")?;
    must(matches!(child.encoder, 9 | 10), "a child has a landmark encoder")?;
    must(parent.encoder == child.encoder, "a parent has the encoder of its child")?;
    must(parent.literals == 0, "a parent has no literals")?;
    must(child.model_size == 0, "a child's model_size is 0")?;
    Ok(shard)
}
