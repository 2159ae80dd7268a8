using Microsoft.EntityFrameworkCore;
using Phased.Outbox;

namespace Phased;

/// <summary>Standard SQL for a provider that has no dialect of its own. EF Core supplies the query for the time.</summary>
internal sealed class PortableDialect(DbContext context) : SqlDialect
{
    protected override Sql? Now => null;

    protected override Sql ClockQuery { get; } =
        Sql.Raw(context.Database.SqlQueryRaw<int>("SELECT 1 AS Value").Select(_ => DateTime.UtcNow).ToQueryString());

    protected override bool NumbersRowsInOrder => false;

    public override string CreateScript(string? schema = null) =>
        throw new NotSupportedException("The tables of this provider come from EF Core's migrations.");

    protected override Sql Limit(int count, int skipped = 0) =>
        $"OFFSET {Sql.Literal(skipped)} ROWS FETCH NEXT {Sql.Literal(count)} ROWS ONLY";
}
