#include "apps/llrp/task.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void llrp_task_begin(llrp_task *task, const char *job)
{
    task->job = job;
    task->option_count = 0;
}

static void append(llrp_task *task, const char *format, va_list arguments)
{
    char *value = task->options[task->option_count - 1].value;
    size_t used = strlen(value);
    vsnprintf(value + used, LLRP_MAX_OPTION_TEXT - used, format, arguments);
}

void llrp_task_set(llrp_task *task, const char *option, const char *format, ...)
{
    task->options[task->option_count].name = option;
    task->options[task->option_count++].value[0] = '\0';
    va_list arguments;
    va_start(arguments, format);
    append(task, format, arguments);
    va_end(arguments);
}

void llrp_task_append(llrp_task *task, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(task, format, arguments);
    va_end(arguments);
}

void llrp_task_append_hex(llrp_task *task, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        llrp_task_append(task, "%02X", bytes[i]);
}

gen2_job *llrp_task_make_job(const llrp_task *task, gen2_job *host, gen2_error *error)
{
    gen2_job *job = gen2_job_create_on(host, task->job, error);
    for (size_t i = 0; job && i < task->option_count; i++) {
        if (gen2_job_set(job, task->options[i].name, task->options[i].value, error) != GEN2_OK) {
            gen2_job_destroy(job);
            return NULL;
        }
    }
    return job;
}

bool llrp_task_broke(const llrp_task_end *end)
{
    return end->error.status != GEN2_OK && end->error.status != GEN2_ERR_FAILED;
}
