/* The parts of the reader that the rest of the project uses. */
#ifndef GEN2_BLOCKS_READER_H
#define GEN2_BLOCKS_READER_H

#include "mac/procedure.h"
#include <gen2/reader.h>

GEN2_BEGIN_DECLS

/* Before the run: the reader takes every tag it singulates through the procedure. */
void gen2_reader_set_procedure(gen2_reader *reader, gen2_procedure procedure);

/* The most latency at which a reader on this completed link still meets T2 with any legal tag. */
double gen2_latency_limit(const gen2_link *link, bool pipelined);
/* The name of the fastest common link that works at this latency; NULL if none does. */
const char *gen2_link_for_latency(double latency_s);

GEN2_END_DECLS
#endif
