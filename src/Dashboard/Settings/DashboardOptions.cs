namespace Phased;

/// <summary>Limits what the dashboard's users can do and see. The server enforces both limits.</summary>
public sealed class DashboardOptions
{
    /// <summary>Whether retrying, discarding, running now and replaying are refused. By default they are allowed.</summary>
    public bool ReadOnly { get; set; }

    /// <summary>
    /// Whether payloads and carried values are hidden, and cannot be searched. Subjects, tenants and errors are still shown.
    /// By default nothing is hidden.
    /// </summary>
    public bool HidePayloads { get; set; }
}
