#include "mac/codec/reply.h"
#include "util/error.h"

const char *gen2_frame_type_name(gen2_frame_type type)
{
    static const char *const names[] = {
        [GEN2_FRAME_QUERY_REP] = "QueryRep",
        [GEN2_FRAME_ACK] = "ACK",
        [GEN2_FRAME_QUERY] = "Query",
        [GEN2_FRAME_QUERY_ADJUST] = "QueryAdjust",
        [GEN2_FRAME_SELECT] = "Select",
        [GEN2_FRAME_NAK] = "NAK",
        [GEN2_FRAME_REQ_RN] = "Req_RN",
        [GEN2_FRAME_READ] = "Read",
        [GEN2_FRAME_WRITE] = "Write",
        [GEN2_FRAME_KILL] = "Kill",
        [GEN2_FRAME_LOCK] = "Lock",
        [GEN2_FRAME_ACCESS] = "Access",
        [GEN2_FRAME_BLOCK_WRITE] = "BlockWrite",
        [GEN2_FRAME_BLOCK_ERASE] = "BlockErase",
        [GEN2_FRAME_READ_BUFFER] = "ReadBuffer",
        [GEN2_FRAME_CHALLENGE] = "Challenge",
        [GEN2_FRAME_AUTHENTICATE] = "Authenticate",
        [GEN2_FRAME_SECURE_COMM] = "SecureComm",
        [GEN2_FRAME_AUTH_COMM] = "AuthComm",
        [GEN2_FRAME_UNTRACEABLE] = "Untraceable",
        [GEN2_FRAME_BLOCK_PERMALOCK] = "BlockPermalock",
        [GEN2_FRAME_FILE_OPEN] = "FileOpen",
        [GEN2_FRAME_FILE_LIST] = "FileList",
        [GEN2_FRAME_KEY_UPDATE] = "KeyUpdate",
        [GEN2_FRAME_TAG_PRIVILEGE] = "TagPrivilege",
        [GEN2_FRAME_FILE_PRIVILEGE] = "FilePrivilege",
        [GEN2_FRAME_FILE_SETUP] = "FileSetup",
        [GEN2_FRAME_RN16] = "RN16",
        [GEN2_FRAME_EPC] = "EPC",
        [GEN2_FRAME_HANDLE] = "Handle",
        [GEN2_FRAME_REPLY] = "Reply",
        [GEN2_FRAME_ERROR] = "Error",
    };
    return type < GEN2_COUNT(names) && names[type] ? names[type] : "Unknown";
}

bool gen2_frame_from_tag(gen2_frame_type type)
{
    return type >= GEN2_FRAME_RN16;
}

bool gen2_frame_epc(const gen2_frame *frame, gen2_bits *epc)
{
    gen2_reply reply;
    if (frame->type != GEN2_FRAME_EPC || !gen2_reply_of_frame(frame, &reply))
        return false;
    *epc = reply.data;
    return true;
}

const char *gen2_tag_error_name(unsigned code)
{
    static const char *const names[] = {
        [GEN2_TAG_OTHER_ERROR] = "other error",
        [GEN2_TAG_NOT_SUPPORTED] = "not supported",
        [GEN2_TAG_INSUFFICIENT_PRIVILEGES] = "insufficient privileges",
        [GEN2_TAG_MEMORY_OVERRUN] = "memory overrun",
        [GEN2_TAG_MEMORY_LOCKED] = "memory locked",
        [GEN2_TAG_CRYPTO_ERROR] = "crypto suite error",
        [GEN2_TAG_NOT_ENCAPSULATED] = "command not encapsulated",
        [GEN2_TAG_BUFFER_OVERFLOW] = "response buffer overflow",
        [GEN2_TAG_SECURITY_TIMEOUT] = "security timeout",
        [GEN2_TAG_INSUFFICIENT_POWER] = "insufficient power",
        [GEN2_TAG_NON_SPECIFIC_ERROR] = "non-specific error",
    };
    return code < GEN2_COUNT(names) && names[code] ? names[code] : "unknown error";
}
