/* What the styles of output share. */
#ifndef GEN2_JOBS_OUTPUT_SHOWN_H
#define GEN2_JOBS_OUTPUT_SHOWN_H

#include "jobs/output/events.h"
#include <math.h>

/* An event, and what a job knows of it besides; those parts may be NULL. */
typedef struct gen2_shown {
    const gen2_event *event;
    const gen2_step_description *step;
    const gen2_bits *tid;
} gen2_shown;

void gen2_shown_fields(const gen2_shown *shown, gen2_field_visitor *visit, void *context);
void gen2_print_csv_row(gen2_job *job, const gen2_shown *shown);

static inline bool gen2_field_has_value(const gen2_field *field)
{
    return field->kind == GEN2_FIELD_TEXT || isfinite(field->number);
}

static inline void gen2_put_field(gen2_line *line, const gen2_field *field,
                                  void (*put_text)(gen2_line *, const char *))
{
    if (field->kind == GEN2_FIELD_TEXT)
        put_text(line, field->text);
    else if (field->kind == GEN2_FIELD_FLAG)
        gen2_line_text(line, field->number != 0 ? "true" : "false");
    else
        gen2_line_real(line, field->number, field->kind == GEN2_FIELD_REAL ? field->decimals : 0);
}

#endif
