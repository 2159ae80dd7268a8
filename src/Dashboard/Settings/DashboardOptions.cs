namespace Phased;

/// <summary>Limits what the dashboard's users can do and see. The server enforces both limits.</summary>
public sealed class DashboardOptions
{
    /// <summary>Whether retrying, discarding, running now, replaying and sending back are refused. By default they are allowed.</summary>
    public bool ReadOnly { get; set; }

    /// <summary>
    /// Whether payloads, carried values and the bodies and headers of messages are hidden, and cannot be searched. Subjects, tenants and
    /// errors are still shown. By default nothing is hidden.
    /// </summary>
    public bool HidePayloads { get; set; }
}
