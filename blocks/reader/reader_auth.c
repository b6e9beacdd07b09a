#include <gen2/reader_auth.h>

#include "auth/authenticator.h"
#include "blocks/reader/reader.h"

void gen2_reader_set_authenticator(gen2_reader *reader, gen2_authenticator *authenticator)
{
    gen2_reader_set_procedure(reader, gen2_authenticator_procedure(authenticator));
}
