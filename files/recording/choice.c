#include "files/recording/choice.h"

#include "util/error.h"
#include <ctype.h>
#include <string.h>

enum {
    /* Notes, settings and filter taps are this much smaller than the samples beside them. */
    SIDE_FILE_RATIO = 16
};

bool gen2_choice_names(const char *wanted, const char *name)
{
    size_t length = strlen(wanted);
    for (const char *part = name; *part; part++)
        if ((part == name || strchr("/.", part[-1])) && strncmp(part, wanted, length) == 0 &&
            (!part[length] || (part[length] == '.' && !strchr(part, '/'))))
            return true;
    return false;
}

static void list_name(gen2_choice *choice, const char *name)
{
    size_t used = strlen(choice->list);
    if (used + strlen(", ") + strlen(name) >= sizeof choice->list) {
        choice->unlisted++;
        return;
    }
    snprintf(choice->list + used, sizeof choice->list - used, "%s%s", used ? ", " : "", name);
    for (char *c = choice->list + used; *c; c++)
        *c = (char)(iscntrl((unsigned char)*c) ? '?' : *c);
}

bool gen2_choice_offer(gen2_choice *choice, const char *name, uint64_t size)
{
    if (!choice->offers++)
        snprintf(choice->name, sizeof choice->name, "%s", name);
    list_name(choice, name);
    if (choice->wanted) {
        bool had_whole_name = choice->matches && strcmp(choice->name, choice->wanted) == 0;
        if (had_whole_name || !gen2_choice_names(choice->wanted, name))
            return false;
        choice->matches = strcmp(name, choice->wanted) == 0 ? 1 : choice->matches + 1;
    } else if (choice->matches++ && size <= choice->size) {
        choice->runner_up_size = size > choice->runner_up_size ? size : choice->runner_up_size;
        return false;
    }
    choice->runner_up_size = choice->size;
    choice->size = size;
    snprintf(choice->name, sizeof choice->name, "%s", name);
    return true;
}

gen2_status gen2_choice_settle(const gen2_choice *choice, const char *things, gen2_layout *layout,
                               gen2_error *error)
{
    const char *more = choice->unlisted ? ", ..." : "";
    if (!choice->offers)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it holds no %s", things);
    if (choice->matches == 1)
        return GEN2_OK;
    if (choice->wanted)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "\"%s\" names %s of its %s (%s%s)", choice->wanted,
                         choice->matches ? "several" : "none", things, choice->list, more);
    if (choice->runner_up_size >= choice->size / SIDE_FILE_RATIO)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "it holds %zu %s (%s%s); pick one with --variable",
                         choice->offers, things, choice->list, more);
    gen2_layout_warn(layout,
                     "reading %s, by far the largest of its %zu %s; --variable picks another",
                     choice->name, choice->offers, things);
    return GEN2_OK;
}
