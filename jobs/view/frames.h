/* The frame list. A row is [values..., shape, sketch]: the shape names the values, and the sketch
 * stands in for the constellation of a frame whose samples are thinned away. */
#ifndef GEN2_JOBS_VIEW_FRAMES_H
#define GEN2_JOBS_VIEW_FRAMES_H

#include "auth/suites/describe.h"
#include "jobs/view/excerpts.h"
#include <gen2/event.h>
#include <jansson.h>

typedef struct gen2_frame_list {
    gen2_pool pool;
    json_t *shapes; /* the index of each, by its JSON text [[key, group], ...] */
    uint64_t heard;
    uint64_t heard_of_kind[GEN2_FRAME_ERROR + 1][2]; /* by type, and by whether the CRC is bad */
} gen2_frame_list;

/* Releasing is safe after a failure, and on a zeroed list. */
bool gen2_frame_list_init(gen2_frame_list *list, size_t budget);
void gen2_frame_list_release(gen2_frame_list *list);

/* Lists a frame that spans samples [first, end), and claims those. `step` may be NULL. */
void gen2_frame_list_add(gen2_frame_list *list, const gen2_event *event,
                         const gen2_step_description *step, gen2_excerpts *excerpts, uint64_t first,
                         uint64_t end);
/* Writes the members heard_frames, shapes and frames, each after a comma. */
void gen2_frame_list_write(const gen2_frame_list *list, gen2_line *line);

#endif
