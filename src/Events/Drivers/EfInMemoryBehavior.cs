namespace Phased;

/// <summary>EF Core's in-memory provider has no driver, so Phased.Persistence stands in for one. Its connection makes no commands.</summary>
internal sealed class EfInMemoryBehavior : DatabaseBehavior
{
    internal override string DriverPrefix => "EfInMemory";
}
