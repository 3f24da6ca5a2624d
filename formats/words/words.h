/* Free text as a wavelet tree on bytecodes, after Brisaboa, Fariña, Ladra and Navarro, "Implicit
 * indexing of natural language text by reorganizing bytecodes". Each token (tokens.h) has a
 * codeword of whole bytes (code.h). The root holds the first byte of every codeword in text order,
 * and the child for a byte holds the next bytes of the codewords that start with it. So the
 * compressed text is its own index: select upwards finds a word, and rank downwards reads one.
 *
 * Opening checks 16 bytes for every 256 distinct tokens. Finding a word costs a scan of a quarter
 * of a directory block for each occurrence and level, and never more than one scan of the root.
 * Reading costs a few nanoseconds a token in bulk, and a rank for each byte after a codeword's
 * first in a row that is read alone. Long reads keep 16 bytes for each distinct token with the
 * view. */
#pragma once

#include "formats/column/encoding.h"

extern const rfl_encoding rfl_words_encoding;
