using System.Diagnostics;

namespace Shop.Tests;

public sealed class StartTests
{
    [Fact]
    public async Task Start_OnTheTablesOfAnEarlierShop_SaysWhatToDoAndEnds()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using (var connection = database.CreateConnection())
        {
            await connection.OpenAsync();
            await using var command = connection.CreateCommand();
            command.CommandText = "create table Orders (Id text primary key, Product, Quantity, Card, City, Payment, IsShipped)";
            await command.ExecuteNonQueryAsync();
        }

        string[] arguments = [typeof(ShopDb).Assembly.Location, "--urls=http://127.0.0.1:0", $"--ConnectionStrings:Sqlite={database.ConnectionString}"];
        using var shop = Process.Start(new ProcessStartInfo("dotnet", arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        try
        {
            var output = await Task.WhenAll(shop.StandardOutput.ReadToEndAsync(), shop.StandardError.ReadToEndAsync()).WithDeadline();
            await shop.WaitForExitAsync().WithDeadline();

            Assert.Equal(1, shop.ExitCode);
            Assert.EndsWith("Delete it (by default, shop.db) and start again.", output[1].Trim(), StringComparison.Ordinal);
        }
        finally
        {
            shop.Kill();
        }
    }
}
