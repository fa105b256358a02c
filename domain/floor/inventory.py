"""Keeping the stock books when counts, adjustments and picks arrive in any order."""

from podwave.domain.contract.events import StockAdjusted, StockCounted
from podwave.domain.state.records import NO_BIN, Stock, StockChange
from podwave.domain.state.warehouse import Warehouse


def on_counted(warehouse: Warehouse, event: StockCounted, time_us: int) -> None:
    count(warehouse, stock_at(warehouse, event.pod, event.bin or NO_BIN, event.sku), event.quantity, time_us)


def on_adjusted(warehouse: Warehouse, event: StockAdjusted, time_us: int) -> None:
    change(warehouse, stock_at(warehouse, event.pod, event.bin or NO_BIN, event.sku), event.delta, time_us)


def count(warehouse: Warehouse, stock: Stock, quantity: int, time_us: int) -> None:
    if time_us < stock.counted_us:
        return
    if time_us < stock.changed_us:
        changes = warehouse.stock.changes_of(stock)
        quantity += sum(change.delta for change in changes if change.time_us > time_us)
    _book(warehouse, stock, quantity, time_us, stock.changed_us)


def change(warehouse: Warehouse, stock: Stock, delta: int, time_us: int) -> None:
    if time_us < stock.counted_us:
        return  # the count already includes it
    warehouse.head.stock_changes += 1
    warehouse.save(StockChange(warehouse.head.stock_changes, stock.serial, time_us, delta))
    balance = stock.quantity - stock.deficit + delta
    _book(warehouse, stock, balance, stock.counted_us, max(time_us, stock.changed_us))


def _book(warehouse: Warehouse, stock: Stock, balance: int, counted_us: int, changed_us: int) -> None:
    quantity, deficit = max(balance, 0), max(-balance, 0)
    closed_us = None if balance else warehouse.now_us
    warehouse.save(Stock(*stock[:4], quantity, deficit, counted_us, changed_us, closed_us))
    if stock.sku in warehouse.walls.claimed_skus():
        warehouse.unsettled.skus.add(stock.sku)


def stock_at(warehouse: Warehouse, pod: str, bin_name: str, sku: str) -> Stock:
    if known := warehouse.stock.find(pod, bin_name, sku):
        return known
    warehouse.head.stock_rows += 1
    return Stock(warehouse.head.stock_rows, pod, bin_name, sku)
