/* The parts of the reader that the rest of the project uses. */
#ifndef GEN2_BLOCKS_READER_READER_H
#define GEN2_BLOCKS_READER_READER_H

#include "blocks/reader/latency.h"
#include "mac/reader/procedure.h"
#include <gen2/reader.h>

GEN2_BEGIN_DECLS

/* Before the run: the reader takes every tag it singulates through the procedure. */
void gen2_reader_set_procedure(gen2_reader *reader, gen2_procedure procedure);

GEN2_END_DECLS
#endif
