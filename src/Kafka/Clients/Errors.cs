namespace Phased;

/// <summary>Reads the client's errors.</summary>
internal static class Errors
{
    /// <summary>The client adds how long a connection had lasted, which would make each try of one outage look like a new cause.</summary>
    public static string WithoutTimings(this Error error) => error.Reason.Split(" (after ")[0];

    public static bool IsTooLarge(this Error error) => error.Code is ErrorCode.MsgSizeTooLarge or ErrorCode.RecordListTooLarge;
}
