using System.Data.Common;
using Dapper;
using Phased;

namespace DapperOrders;

[EventName("order.placed")]
public sealed record OrderPlaced(string Product);

public sealed class Checkout(DbConnection connection, ITransactions transactions, IEvent<OrderPlaced> placed)
{
    public async Task PlaceAsync(string product)
    {
        await using var transaction = await transactions.For(connection).BeginAsync();
        await connection.ExecuteAsync("insert into orders (product) values (@product)", new { product }, transaction.DbTransaction);
        await placed.FireAsync(new OrderPlaced(product));
        if (product == "unicorn")
        {
            Console.WriteLine("There are no unicorns: the order and its event are rolled back.");
            return;
        }

        await transaction.CommitAsync();
        Console.WriteLine($"Ordered {product}.");
    }
}

public static class Billing
{
    [Transactional]
    public static Task Invoice([ObservesAsync(Durable = true, Name = "invoice")] OrderPlaced e, DbConnection connection, DbTransaction transaction) =>
        connection.ExecuteAsync("insert into invoices (product) values (@Product)", e, transaction);
}
