/* A reader that authenticates the tags it finds. */
#ifndef GEN2_READER_AUTH_H
#define GEN2_READER_AUTH_H

#include <gen2/authenticator.h>
#include <gen2/reader.h>

GEN2_BEGIN_DECLS

/* Before the run. The authenticator must outlive it, and results arrive as outcome events. */
GEN2_API void gen2_reader_set_authenticator(gen2_reader *reader, gen2_authenticator *authenticator);

GEN2_END_DECLS
#endif
