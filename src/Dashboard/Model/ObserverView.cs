namespace Phased.Dashboard;

/// <summary>Which observers their page lists.</summary>
internal enum ObserverView
{
    All,
    Failing,
    Background,
}
