/* Events and summaries as text. */
#ifndef GEN2_APPS_OUTPUT_H
#define GEN2_APPS_OUTPUT_H

#include "auth/suites/describe.h"
#include "mac/event_fields.h"
#include <stdio.h>

typedef enum app_style {
    APP_STYLE_TEXT,
    APP_STYLE_JSON,
    APP_STYLE_CSV,
} app_style;

/* `step` is the frame's part in an authentication, or NULL. */
void app_print_event(FILE *out, app_style style, const gen2_event *event,
                     const gen2_step_description *step);
void app_print_csv_header(FILE *out);
/* One JSON line. */
void app_print_event_json(FILE *out, const gen2_event *event);
/* One line of the readable dialogue. */
void app_print_event_text(FILE *out, const gen2_event *event);

/* Builds one JSON line that is not an event: begin, any values, end. NaN is left out. */
void app_json_begin(FILE *out, const char *type);
void app_json_text(FILE *out, const char *key, const char *text);
void app_json_integer(FILE *out, const char *key, uint64_t value);
void app_json_real(FILE *out, const char *key, double value, int decimals);
void app_json_flag(FILE *out, const char *key, bool value);
void app_json_end(FILE *out);
/* Begins an object nested in such a line, with its first value. The caller prints its brace. */
void app_json_begin_object(FILE *out, const char *key, const char *text);

/* Users' text for a terminal, with control characters made harmless. */
void app_print_plain(FILE *out, const char *text);

#endif
