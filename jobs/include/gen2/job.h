/* What a user asks for, with its options, defaults, guards, findings and summary.
 *
 * Jobs and their options bear the names of the program's commands and flags, and their events are
 * the objects that it prints with --json. */
#ifndef GEN2_JOB_H
#define GEN2_JOB_H

#include <gen2/base.h>

#endif
