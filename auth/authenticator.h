/* The parts of the authenticator that the rest of the project uses. */
#ifndef GEN2_AUTH_AUTHENTICATOR_H
#define GEN2_AUTH_AUTHENTICATOR_H

#include "mac/reader/procedure.h"
#include <gen2/authenticator.h>

GEN2_BEGIN_DECLS

gen2_procedure gen2_authenticator_procedure(gen2_authenticator *authenticator);

/* An experiment: the reader flips a bit of each confirmation (the paper's NONCE3), as one without
 * the back end's help would get it wrong. Not while a radio is running the reader. */
void gen2_authenticator_spoil_confirmations(gen2_authenticator *authenticator, bool spoil);

GEN2_END_DECLS
#endif
