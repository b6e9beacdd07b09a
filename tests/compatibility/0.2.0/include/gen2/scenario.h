/* A simulation's tags and air. */
#ifndef GEN2_SCENARIO_H
#define GEN2_SCENARIO_H

#include <gen2/tag_suite.h>

GEN2_BEGIN_DECLS

typedef struct gen2_scenario gen2_scenario;

/* A benign bench with this many plain tags, whose SGTIN-96 EPCs and places follow from the seed. */
GEN2_API gen2_scenario *gen2_scenario_create(size_t tags, uint64_t seed, gen2_error *error);
/* The seed fills in whatever the file leaves open. */
GEN2_API gen2_scenario *gen2_scenario_load(const char *path, uint64_t seed, gen2_error *error);
GEN2_API void gen2_scenario_destroy(gen2_scenario *scenario);

/* Adds a tag at 1 m. With a NULL EPC (hex) it is private; with a NULL suite it is plain. */
GEN2_API gen2_status gen2_scenario_add_tag(gen2_scenario *scenario, const char *epc,
                                           const gen2_tag_suite *suite, const gen2_secret *secret,
                                           gen2_error *error);

GEN2_END_DECLS
#endif
