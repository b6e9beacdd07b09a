/* Which access password the accessor sends (clause 6.3.2.12.3.6), though it may be writing it. */
#ifndef GEN2_MAC_READER_PASSWORD_H
#define GEN2_MAC_READER_PASSWORD_H

#include "mac/reader/accessor.h"

uint32_t gen2_password_present(const gen2_accessor *accessor);
/* Whether Access must come before the present operation's next command. */
bool gen2_password_is_owed(const gen2_accessor *accessor);
/* After a refusal. A tag that had no password needs the one that it has just been given; returns
 * whether that is so, and is news. */
bool gen2_password_take_up_new(gen2_accessor *accessor);

#endif
