/* Building a tree, in the paper's two passes over the text. Each thread takes a part of the rows
 * and counts its tokens. The counts give the code and the size of every node, and so where each
 * part starts in each node. Each thread then reads its part again, and deals out its bytes. */
#pragma once

#include "formats/column/encoding.h"

/* From a sample of about 128 KiB. */
rfl_status rfl_words_estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes);
rfl_status rfl_words_build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out);
