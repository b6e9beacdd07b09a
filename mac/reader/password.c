#include "mac/reader/password.h"

#include "mac/reader/operation.h"

enum {
    WORD = 16
};

/* The operations may have replaced the tag's access password, or half of it. Where a write went
 * unanswered, each failed Access moves on to another guess at how much of it took. */
uint32_t gen2_password_present(const gen2_accessor *accessor)
{
    const gen2_access_tag *tag = &accessor->tag;
    uint32_t password = tag->access.access_password;
    for (size_t i = 0; i <= tag->index; i++) {
        const gen2_access *access = &accessor->list[i];
        if (!gen2_access_writes(access) || access->bank != GEN2_BANK_RESERVED)
            continue;
        uint32_t sent = tag->progress.sent, unsure = sent - tag->progress.done;
        uint32_t taken =
            i < tag->index ? access->words : sent - tag->password_guesses % (unsure + 1);
        for (uint32_t k = 0; k < taken; k++) {
            uint32_t word = gen2_access_word(access, k);
            if (access->word_offset + k == GEN2_ACCESS_PASSWORD_WORD)
                password = word << WORD | (password & 0xFFFF);
            if (access->word_offset + k == GEN2_ACCESS_PASSWORD_WORD + 1)
                password = (password & 0xFFFF0000) | word;
        }
    }
    return password;
}

bool gen2_password_is_owed(const gen2_accessor *accessor)
{
    const gen2_access_tag *tag = &accessor->tag;
    uint32_t given = tag->access.access_password;
    bool sent = accessor->dialogue.secured && (!given || given == accessor->dialogue.password);
    return (given || tag->needs_password) && !sent && !tag->lacks_access;
}

bool gen2_password_take_up_new(gen2_accessor *accessor)
{
    gen2_access_tag *tag = &accessor->tag;
    if (tag->access.access_password || tag->needs_password || !gen2_password_present(accessor))
        return false;
    return tag->needs_password = true;
}
