/* Each tag's reads, for the charts. They are thinned tag by tag, so every tag keeps its first. */
#ifndef GEN2_APPS_VIEW_TAGS_H
#define GEN2_APPS_VIEW_TAGS_H

#include "apps/view/pool.h"
#include <gen2/event.h>
#include <jansson.h>

#define APP_MAX_CHARTED_TAGS 12000

typedef struct app_tag_reads {
    app_pool pool;   /* of [tag, t, rssi_db, phase_deg] */
    json_t *indexes; /* by EPC */
    uint64_t counts[APP_MAX_CHARTED_TAGS];
    uint64_t heard;
    bool left_out; /* there were more tags */
} app_tag_reads;

/* Releasing is safe after a failure, and on a zeroed struct. */
bool app_tag_reads_init(app_tag_reads *reads, size_t budget);
void app_tag_reads_release(app_tag_reads *reads);

/* Ignores every frame but a good EPC. */
void app_tag_reads_add(app_tag_reads *reads, const gen2_event *event);
/* Writes the members heard_reads, tags_left_out, tags and reads, each after a comma. */
void app_tag_reads_write(const app_tag_reads *reads, app_line *line);

#endif
